import { closedTruth, keyOfNode, type RowChange } from "../directory/mod.ts";
import {
  checkObject,
  type Definition,
  describeObject,
  fieldOf,
  fieldsRead,
  isUnchanged,
  type Link,
  overlay,
  type ResourceEntry,
  rolesIn,
  type Subject,
  type Table,
  UNSAVED,
  valuesIn,
} from "../policy/mod.ts";
import { an, checkKeys, invalid, show } from "../support/mod.ts";
import type { UpdateCheckOptions } from "./access.ts";
import type { Checker } from "./checker.ts";
import { closedBeneath } from "./closed_beneath.ts";
import { type NamedParent, namedParents, parentLacking } from "./each_parent.ts";
import { checkRestrictedSpellings } from "./fields.ts";
import { brokenChain, fieldOpenedBy } from "./moves.ts";
import { PermissionDenied } from "./permission_denied.ts";
import { type FieldFault, misspeltField, unclearValue, unknownParent } from "./unclear.ts";
import { tenancyFault } from "./tenancy.ts";
import { twinAmong } from "./twins.ts";

/* Checks the values that a write would store, which a check of the stored object says nothing of. */

/** A refusal, or undefined for an allow. */
type Verdict = Promise<PermissionDenied | undefined>;

function placeOf({ node }: NamedParent): string {
  return describeObject(keyOfNode(node));
}

class WriteCheck {
  readonly #access: Checker;
  readonly #resource: ResourceEntry;
  readonly #definition: Definition;
  readonly #table: Table | undefined;

  constructor(access: Checker, resource: ResourceEntry) {
    this.#access = access;
    this.#resource = resource;
    this.#definition = access.engine.definition;
    this.#table = access.evaluator.tableOf(resource);
  }

  /** `sent` are the fields of the draft that the user chose. */
  async create(draft: Subject, sent: readonly string[]): Verdict {
    const [definition, resource, table] = [this.#definition, this.#resource, this.#table];
    const unclear = misspeltField(definition, resource, sent, draft, {}) ??
      unclearValue(definition, resource, table, draft) ?? unknownParent(resource, table, draft);
    if (unclear) return this.#refusal("add", unclear);
    for (const { node } of this.#parentsOf(draft)) node.sent = true;
    return await this.#place(draft, sent) ?? await this.#tenancy("add", draft) ??
      await this.#roles({ after: draft });
  }

  async delete(object: Subject): Verdict {
    return await this.#need("delete", object) ?? await this.#roles({ before: object });
  }

  /** `after` is the object with `changes`, and with whatever else the write sets. */
  async update(object: Subject, changes: Subject, after: Subject, handOver: boolean): Verdict {
    const resource = this.#resource;
    checkRestrictedSpellings(resource, object);
    const sent = Object.keys(changes);
    // A field that the object was loaded without may hold anything.
    const differs = (field: string) =>
      !(field in object && isUnchanged(object[field], changes[field]));
    const denied = await this.#need("change", object) ??
      this.#refusal("change", misspeltField(this.#definition, resource, sent, changes, object)) ??
      await this.#fields(object, sent, differs);
    if (denied) return denied;
    const changed = sent.filter(differs);
    const values = Object.fromEntries(changed.map((field) => [field, changes[field]]));
    const unclear = unclearValue(this.#definition, resource, this.#table, values);
    if (unclear) return this.#refusal("change", unclear);
    if (changed.includes(resource.id)) {
      const reason = `The id of ${an(resource.name)} cannot change.`;
      return this.#refusal("change", { field: resource.id, reason });
    }

    const links = this.#movedBy(object, after, sent);
    const [moved] = links;
    const unmovable = moved && await this.#move(object, after, changed, links);
    if (unmovable) {
      const { field } = [moved, ...moved.when].find(({ field }) => changed.includes(field)) ??
        moved;
      return new PermissionDenied(
        `A change of ${show(field)} moves the ${resource.name}. ${unmovable.reason}`,
        { ...unmovable, field: unmovable.field ?? moved.field },
      );
    }
    const barred = await this.#tenancy("change", after, moved && object) ??
      await this.#closing(object, after, changed) ?? await this.#roles({ before: object, after });
    if (barred) return barred;
    const refused = handOver ? undefined : await this.#need("change", after);
    return refused && new PermissionDenied(
      `The user could not change the ${resource.name} as it would be. ${refused.reason}`,
      { ...refused, field: moved?.field ?? (changed.length === 1 ? changed[0] : undefined) },
    );
  }

  /** `before` is the stored object, if the write moves it. */
  async #tenancy(action: string, after: Subject, before?: Subject): Verdict {
    const { evaluator } = this.#access;
    if (!evaluator.engine.definition.tenant) return undefined;
    const [now, was] = [this.#parentsOf(after), before && this.#parentsOf(before)];
    if (action === "change" && !was && now.length < 2) return undefined;
    return this.#refusal(action, await tenancyFault(evaluator.known, this.#resource, now, was));
  }

  async #closing(object: Subject, after: Subject, changed: readonly string[]): Verdict {
    const { closed, name } = this.#resource;
    const field = closed?.when.find(({ field }) => changed.includes(field))?.field;
    if (field === undefined) return undefined;
    const { rows } = this.#access.engine;
    const [was, will] = [object, after].map((row) => closedTruth(rows, this.#resource, row));
    const refused = was !== undefined && was === will
      ? undefined
      : await this.#need(closed!.change, object);
    return refused && new PermissionDenied(
      `A change of ${show(field)} ${
        will === false ? "opens" : "closes"
      } the ${name}. ${refused.reason}`,
      { ...refused, field },
    );
  }

  /** Writing a row that gives roles is giving them. */
  async #roles(change: RowChange): Verdict {
    const { engine } = this.#access;
    if (rolesIn(engine.definition, this.#resource).length === 0) return undefined;
    try {
      await engine.judgeRow(this.#access, this.#resource, change);
    } catch (error) {
      if (error instanceof PermissionDenied) return error;
      throw error;
    }
  }

  /** The parents' fields that the write changes. */
  #movedBy(object: Subject, after: Subject, sent: readonly string[]): Link[] {
    const [before, now] = [this.#parentsOf(object), this.#parentsOf(after)];
    for (const { node } of now) node.sent ||= !before.some((one) => one.node === node);
    return this.#resource.parents.filter((link) => {
      const [from, to] = [before, now].map((all) =>
        all.flatMap((one) => one.link === link ? one.node.identity : []).sort().join("\0")
      );
      return from !== to ||
        [link, ...link.when].some(({ field }) => sent.includes(field) && !(field in object));
    });
  }

  async #move(
    object: Subject,
    after: Subject,
    changed: readonly string[],
    links: readonly Link[],
  ): Verdict {
    // As a draft it would take its columns' defaults for what it was loaded without.
    for (const field of this.#table ? fieldsRead(this.#definition, this.#resource) : []) {
      fieldOf(after, field, this.#table);
    }
    for (const action of new Set(links.map(({ move }) => move))) {
      const denied = await this.#need(action, object);
      if (denied) return denied;
    }
    const refused = await this.#place(overlay(after, { [UNSAVED]: true }), changed);
    if (refused) return refused;
    const permission = await closedBeneath(this.#access, this.#resource, object);
    if (permission) {
      const reason = "Something closed may be inside it, which the user may not open.";
      return new PermissionDenied(reason, { permission });
    }
    const opened = await fieldOpenedBy(this.#access.evaluator, this.#resource, object, after);
    return opened && new PermissionDenied(
      `That would open the restricted field ${
        show(opened.field)
      } of a ${opened.resource} to the user.`,
      { permission: opened.permission },
    );
  }

  /** Whether the user may put the draft where it says, with these fields set. */
  async #place(draft: Subject, sent: readonly string[]): Verdict {
    const access = this.#access;
    const { name } = this.#resource;
    const named = this.#parentsOf(draft);
    const broken = await brokenChain(access.evaluator, this.#resource, draft, named);
    const notBeneath = (parent: NamedParent) =>
      `The user may not add ${an(name)} beneath ${placeOf(parent)}.`;
    // A check of a chain that is too long would fail, so it is not made.
    const denied = broken?.isTooLong ? undefined : await this.#need("add", draft);
    if (denied) {
      return named.length !== 1 ? denied : new PermissionDenied(
        `${notBeneath(named[0]!)} ${denied.reason}`,
        { ...denied, field: named[0]!.link.field },
      );
    }
    if (broken) return this.#refusal("add", broken);
    const foreign = await parentLacking(access, access.entry(`${name}.add`), draft);
    if (foreign) {
      const cause = "They must be allowed that beneath each parent that it names.";
      return this.#refusal("add", {
        field: foreign.link.field,
        reason: `${notBeneath(foreign)} ${cause}`,
      });
    }
    return await this.#fields(draft, sent, () => true);
  }

  #refusal(action: string, fault: FieldFault | undefined): PermissionDenied | undefined {
    const permission = `${this.#resource.name}.${action}`;
    return fault && new PermissionDenied(fault.reason, { permission, field: fault.field });
  }

  async #need(action: string, object: Subject): Verdict {
    const denial = await this.#access.denial(`${this.#resource.name}.${action}`, object);
    return denial && new PermissionDenied(denial.reason, denial);
  }

  /** A hidden field is refused whatever its value, or the answer would tell the stored one. */
  async #fields(
    object: Subject,
    sent: readonly string[],
    differs: (field: string) => boolean,
  ): Verdict {
    const access = this.#access;
    for (const [field, { view, change }] of this.#resource.restrictions) {
      if (!sent.includes(field)) continue;
      const refusal = `The user may not set ${show(field)}`;
      for (const permission of new Set([view, differs(field) ? change : undefined])) {
        if (!permission) continue;
        const denial = await access.denial(permission, object);
        if (denial) {
          return new PermissionDenied(`${refusal}. ${denial.reason}`, { ...denial, field });
        }
        const foreign = await parentLacking(access, access.entry(permission), object);
        if (!foreign) continue;
        return new PermissionDenied(`${refusal} beneath ${placeOf(foreign)}.`, {
          permission,
          field,
        });
      }
    }
  }

  #parentsOf(object: Subject): NamedParent[] {
    return namedParents(this.#access.evaluator.known.ancestry, this.#resource, object);
  }
}

/** What a check of a write found, the object that the journal should name, and what it would become. */
export type WriteVerdict = readonly [PermissionDenied | undefined, Subject, after?: Subject];

/** A caller that says which fields were `sent` sees to it that the id is no twin of another. */
export async function checkCreate(
  access: Checker,
  resource: ResourceEntry,
  given: unknown,
  sent?: readonly string[],
): Promise<WriteVerdict> {
  const values = valuesIn(given, `check a new ${resource.name}`);
  const { evaluator } = access;
  if (evaluator.engine.rows) await evaluator.known.learnTables();
  evaluator.known.refresh();
  // A condition finds the defaults by itself, but a callback does not.
  const defaults = [...evaluator.tableOf(resource)?.columns ?? []]
    .filter(([field, column]) => (column.default ?? null) !== null && !(field in values))
    .map(([field, column]) => [field, column.default]);
  const draft = overlay(given as Subject, { ...Object.fromEntries(defaults), [UNSAVED]: true });
  const denied = await new WriteCheck(access, resource).create(draft, sent ?? Object.keys(values));
  return !denied && !sent && await twinAmong(access, resource, [draft]) || [denied, draft];
}

/** `stamps` are values that the app sets beside the user's `changes`. */
export async function checkUpdate(
  access: Checker,
  resource: ResourceEntry,
  [stored, given, options = {}]: readonly [unknown, unknown, UpdateCheckOptions?],
  stamps: Subject = {},
): Promise<WriteVerdict> {
  const doing = `check a change of ${an(resource.name)}`;
  checkKeys(options, ["handOver"], doing);
  const object = checkObject(resource, stored, `${resource.name}.change`);
  if (given === stored) throw invalid(`Cannot ${doing}: the changes are the stored object itself`);
  const changes = valuesIn(given, doing);
  // A date that comes back as its JSON stays a date.
  const values = Object.entries(changes)
    .filter(([field, value]) =>
      !(object[field] instanceof Date && isUnchanged(object[field], value))
    );
  const after = overlay(object, { ...stamps, ...Object.fromEntries(values) });
  if (access.engine.rows) await access.evaluator.known.learnTables();
  const check = new WriteCheck(access, resource);
  return [await check.update(object, changes, after, options.handOver === true), object, after];
}

export async function checkDelete(
  access: Checker,
  resource: ResourceEntry,
  stored: unknown,
): Promise<WriteVerdict> {
  const object = checkObject(resource, stored, `${resource.name}.delete`);
  if (access.engine.rows) await access.evaluator.known.learnTables();
  return [await new WriteCheck(access, resource).delete(object), object];
}

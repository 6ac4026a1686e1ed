import { keyOfNode, type ObjectNode } from "../directory/mod.ts";
import {
  checkObject,
  describeObject,
  isUnchanged,
  type Link,
  overlay,
  type ResourceEntry,
  squashed,
  type Subject,
  UNSAVED,
  valuesIn,
} from "../policy/mod.ts";
import { checkKeys, fromRequest, invalid, show } from "../support/mod.ts";
import type { Checker } from "./checker.ts";
import { outcomeOf } from "./evaluator.ts";
import { PermissionDenied } from "./permission_denied.ts";

/* Checks the values that a write would store, which a check of the stored object says nothing of. */

/** A refusal, or undefined for an allow. */
type Verdict = Promise<PermissionDenied | undefined>;

/** Options of `canUpdate` and `assertUpdate`. */
export interface UpdateCheckOptions {
  /** Allows a change after which the user may no longer change the object, such as giving it away. */
  readonly handOver?: boolean;
}

/** One parent that a draft names. */
interface Named {
  readonly link: Link;
  readonly node: ObjectNode;
}

export class WriteCheck {
  readonly #access: Checker;
  readonly #resource: ResourceEntry;

  constructor(access: Checker, resource: ResourceEntry) {
    this.#access = access;
    this.#resource = resource;
  }

  /** `sent` are the fields of the draft that the user chose. */
  async create(draft: Subject, sent: readonly string[]): Verdict {
    const named = this.#parentsOf(draft);
    for (const { node } of named) node.sent = true;
    const denied = await this.#need("add", draft, named.length === 1 ? named[0] : undefined) ??
      this.#misspelt("add", sent, {}) ??
      (named.length > 1 ? await this.#beneathEach(draft, named) : undefined);
    return denied ?? await this.#fields(draft, sent, () => true);
  }

  /** `after` is the object with `changes`, and with whatever else the write sets. */
  async update(object: Subject, changes: Subject, after: Subject, handOver: boolean): Verdict {
    const resource = this.#resource;
    const sent = Object.keys(changes);
    // A field that the object was loaded without may hold anything.
    const differs = (field: string) =>
      !(field in object && isUnchanged(object[field], changes[field]));
    const denied = await this.#need("change", object) ?? this.#misspelt("change", sent, object) ??
      await this.#fields(object, sent, differs);
    if (denied) return denied;
    if (sent.includes(resource.id) && differs(resource.id)) {
      return this.#refusal("change", resource.id, `The id of a ${resource.name} cannot change.`);
    }

    const [before, now] = [this.#parentsOf(object), this.#parentsOf(after)];
    for (const { node } of now) node.sent ||= !before.some((one) => one.node === node);
    const moved = resource.parents.find((link) => {
      const [from, to] = [before, now].map((all) =>
        all.flatMap((one) => one.link === link ? one.node.identity : []).sort().join("\0")
      );
      return from !== to || (sent.includes(link.field) && !(link.field in object));
    });
    if (moved) {
      const refused = await this.#need("delete", object) ??
        await this.create(overlay(after, { [UNSAVED]: true }), sent.filter(differs));
      if (refused) {
        const reason = `A change of ${
          show(moved.field)
        } moves the ${resource.name}. ${refused.reason}`;
        return new PermissionDenied(reason, { ...refused, field: refused.field ?? moved.field });
      }
    }
    const refused = handOver ? undefined : await this.#need("change", after);
    if (!refused) return undefined;
    const changed = sent.filter(differs);
    return new PermissionDenied(
      `The user could not change the ${resource.name} as it would be. ${refused.reason}`,
      {
        ...refused,
        field: moved?.field ?? (changed.length === 1 ? changed[0] : undefined),
      },
    );
  }

  #refusal(action: string, field: string, reason: string): PermissionDenied {
    return new PermissionDenied(reason, { permission: `${this.#resource.name}.${action}`, field });
  }

  async #need(action: string, object: Subject, under?: Named): Verdict {
    const denial = await this.#access.denial(`${this.#resource.name}.${action}`, object);
    if (!denial) return undefined;
    const place = under ? `${this.#notBeneath(under)} ` : "";
    return new PermissionDenied(place + denial.reason, { ...denial, field: under?.link.field });
  }

  #notBeneath({ node }: Named): string {
    return `The user may not add a ${this.#resource.name} beneath ${
      describeObject(keyOfNode(node))
    }.`;
  }

  /** A client that maps names would store `org_id` as `orgId`, past the check of that field. */
  #misspelt(
    action: string,
    sent: readonly string[],
    object: Subject,
  ): PermissionDenied | undefined {
    const { id, parents, restrictions } = this.#resource;
    const guarded = [id, ...parents.map(({ field }) => field), ...restrictions.keys()];
    for (const key of sent.filter((key) => !guarded.includes(key) && !(key in object))) {
      const field = guarded.find((field) => squashed(field) === squashed(key));
      if (field) {
        return this.#refusal(action, field, `${show(key)} is another spelling of ${show(field)}.`);
      }
    }
  }

  /** A hidden field is refused whatever its value, or the answer would tell the stored one. */
  async #fields(
    object: Subject,
    sent: readonly string[],
    differs: (field: string) => boolean,
  ): Verdict {
    for (const [field, { view, change }] of this.#resource.restrictions) {
      if (!sent.includes(field)) continue;
      for (const permission of [view, differs(field) ? change : undefined]) {
        const denial = permission && await this.#access.denial(permission, object);
        if (!denial) continue;
        const reason = `The user may not set ${show(field)}. ${denial.reason}`;
        return new PermissionDenied(reason, { ...denial, field });
      }
    }
  }

  #parentsOf(object: Subject): Named[] {
    const { ancestry } = this.#access.evaluator;
    return this.#resource.parents.flatMap((link) =>
      fromRequest(true, () => ancestry.linked(link, object)).map((node) => ({ link, node }))
    );
  }

  /** The draft, with only these of its parents. */
  #only(draft: Subject, kept: readonly Named[]): Subject {
    return overlay(
      draft,
      Object.fromEntries(this.#resource.parents.map((link) => {
        const ids = kept.flatMap((one) => one.link === link ? one.node.held! : []);
        return [link.field, Array.isArray(draft[link.field]) ? ids : ids[0] ?? null];
      })),
    );
  }

  /** One parent of the user's own must not carry another tenant's in with it. */
  async #beneathEach(draft: Subject, named: readonly Named[]): Verdict {
    const access = this.#access;
    const { evaluator } = access;
    const resource = this.#resource;
    const permission = `${resource.name}.add`;
    const kinds = named.map(({ node }) => node.resource.name);
    const namedAbove = async ({ node }: Named) => {
      const above = await evaluator.ancestry.above(
        node.alone,
        ({ resource }) => kinds.some((kind) => resource.ancestors.has(kind)),
      );
      return named.filter((other) => above.includes(other.node));
    };
    const mayAdd = async (parent: Named) => {
      const alone = this.#only(draft, [parent]);
      if (await access.can(permission, alone)) return true;
      // The rule may be about a parent of another resource, which the draft must then keep.
      const hasRole = await evaluator.ask(() =>
        outcomeOf(evaluator.role(permission, resource, alone))
      );
      const kept = hasRole
        ? named.filter((other) => other === parent || other.link !== parent.link)
        : await namedAbove(parent);
      return await access.can(permission, this.#only(draft, kept));
    };
    const answers = await Promise.all(named.map(mayAdd));
    if (!answers.includes(false)) return undefined;
    const covered = (await Promise.all(named.filter((_, at) => answers[at]).map(namedAbove)))
      .flat();
    const foreign = named.find((parent) => !covered.includes(parent));
    return foreign && this.#refusal("add", foreign.link.field, this.#notBeneath(foreign));
  }
}

/** What a check of a write found, the object that the journal should name, and what it would become. */
export type WriteVerdict = readonly [PermissionDenied | undefined, Subject, after?: Subject];

export async function checkCreate(
  access: Checker,
  resource: ResourceEntry,
  given: unknown,
  sent?: readonly string[],
): Promise<WriteVerdict> {
  const values = valuesIn(given, `check a new ${resource.name}`);
  const draft = overlay(given as Subject, { [UNSAVED]: true });
  return [await new WriteCheck(access, resource).create(draft, sent ?? Object.keys(values)), draft];
}

/** `stamps` are values that the app sets beside the user's `changes`. */
export async function checkUpdate(
  access: Checker,
  resource: ResourceEntry,
  [stored, given, options = {}]: readonly [unknown, unknown, UpdateCheckOptions?],
  stamps: Subject = {},
): Promise<WriteVerdict> {
  const doing = `check a change of a ${resource.name}`;
  checkKeys(options, ["handOver"], doing);
  const object = checkObject(resource, stored, `${resource.name}.change`);
  if (given === stored) throw invalid(`Cannot ${doing}: the changes are the stored object itself`);
  const changes = valuesIn(given, doing);
  const after = overlay(object, { ...stamps, ...changes });
  const check = new WriteCheck(access, resource);
  return [await check.update(object, changes, after, options.handOver === true), object, after];
}

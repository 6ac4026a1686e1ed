import { isLastHolder, Keeper, keptEntries, loadingBetween } from "../directory/mod.ts";
import {
  checkObject,
  lookUp,
  objectIdOf,
  overlay,
  type ResourceEntry,
  rolesIn,
  type Subject,
  UNSAVED,
} from "../policy/mod.ts";
import { an, invalid, isId, isRecord, isThenable, show } from "../support/mod.ts";
import type { UpdateCheckOptions } from "./access.ts";
import { Checker } from "./checker.ts";
import { barredFields, redact } from "./fields.ts";
import { NotFound } from "./not_found.ts";
import { checkCreate, checkDelete, checkUpdate, type WriteVerdict } from "./writes.ts";

/** The implementation of `Access`, without its types. */
export class UntypedAccess extends Checker {
  /** The guard's `load`, while it lends that. It gives nothing for a resource that it has no loader for. */
  finder: ((resource: string) => ((id: string) => unknown) | undefined) | undefined;

  async require(permission: string, id: unknown): Promise<Subject> {
    const entry = this.entry(permission);
    const { name } = entry.resource;
    if (id === undefined || typeof id === "object") {
      throw invalid(
        `Cannot require ${show(permission)}: expected the id of ${an(name)}, got ${show(id)}`,
      );
    }
    const object = isId(id) ? await this.#load(entry.resource, `${id}`) : undefined;
    if (!object) {
      // Someone who must sign in first does not learn which objects exist.
      const { evaluator } = this;
      if (evaluator.asker.inactive || (!this.user && !evaluator.asker.standing(entry))) {
        await this.assert(permission);
      }
      throw new NotFound(name, id);
    }
    await this.assert(permission, object);
    await this.listener?.required(entry, object);
    return object;
  }

  async #load(resource: ResourceEntry, id: string): Promise<Subject | undefined> {
    const find = this.finder?.(resource.name);
    if (find) return await find(id) as Subject | null ?? undefined;
    // A row that was read earlier may have been written since.
    if (this.evaluator.known.ancestry.named(resource, id).rows) this.clearCache();
    return await this.evaluator.known.load(resource, id);
  }

  async canCreate(resource: string, draft: unknown): Promise<boolean> {
    return !(await checkCreate(this, this.#resource(resource), draft))[0];
  }

  async assertCreate(resource: string, draft: unknown): Promise<void> {
    await this.#write(resource, "add", checkCreate(this, this.#resource(resource), draft));
  }

  async canUpdate(
    resource: string,
    ...rest: [unknown, unknown, UpdateCheckOptions?]
  ): Promise<boolean> {
    return await this.#allows(resource, checkUpdate(this, this.#resource(resource), rest));
  }

  async assertUpdate(
    resource: string,
    ...rest: [unknown, unknown, UpdateCheckOptions?]
  ): Promise<void> {
    await this.#write(resource, "change", checkUpdate(this, this.#resource(resource), rest));
  }

  async canDelete(resource: string, object: unknown): Promise<boolean> {
    return await this.#allows(resource, checkDelete(this, this.#resource(resource), object));
  }

  async assertDelete(resource: string, object: unknown): Promise<void> {
    await this.#write(resource, "delete", checkDelete(this, this.#resource(resource), object));
  }

  async redact(name: string, given: unknown): Promise<Subject | Subject[]> {
    const one = (object: unknown) => redact(this, this.#resource(name), object);
    return await (Array.isArray(given) ? Promise.all(given.map(one)) : one(given));
  }

  lockedFields(resource: string, object: unknown): Promise<string[]> {
    return this.#barred(resource, object, "change");
  }

  hiddenFields(resource: string, object: unknown): Promise<string[]> {
    return this.#barred(resource, object, "view");
  }

  inScopes(permission: string): boolean {
    return this.evaluator.asker.inScopes(this.entry(permission));
  }

  async canGrant(grant: unknown): Promise<boolean> {
    return await this.engine.canGrant(this, grant);
  }

  /** Throws the refusal, if there is one, as `assert` would. `tried` is the write's own permission. */
  async insist(verdict: Promise<WriteVerdict>, tried: string): Promise<void> {
    const { listener } = this;
    listener?.asserting(verdict);
    const [error, subject] = await verdict;
    if (!error) return;
    listener?.writeRefused?.(this.entry(tried), subject);
    // What the user lacked may be another resource's, of which the subject is no object.
    const isOwn = error.permission?.split(".")[0] === tried.split(".")[0];
    await listener?.assertFailed(error, subject, isOwn ? error.permission : tried);
    throw error;
  }

  async #allows(resource: string, verdict: Promise<WriteVerdict>): Promise<boolean> {
    const [denied, before, after] = await verdict;
    if (denied) return false;
    try {
      await this.#keepOne(resource, before, after);
      return true;
    } catch (error) {
      if (isLastHolder(error)) return false;
      throw error;
    }
  }

  async #write(resource: string, action: string, verdict: Promise<WriteVerdict>): Promise<void> {
    await this.insist(verdict, `${resource}.${action}`);
    const [, object, after] = await verdict;
    const entry = this.entry(`${resource}.${action}`);
    try {
      if (action !== "add") await this.#keepOne(resource, object, after);
    } catch (error) {
      this.listener?.writeRefused?.(entry, object);
      throw error;
    }
    await this.listener?.writeAllowed(entry, object, after);
  }

  async #keepOne(name: string, before: Subject, after: Subject | undefined): Promise<void> {
    const { engine } = this;
    const resource = this.#resource(name);
    if (keptEntries(engine.definition, rolesIn(engine.definition, resource)).length === 0) return;
    const keeper = new Keeper(engine, this);
    await loadingBetween(() => keeper.checkRows([{ resource, before, after }]));
  }

  async #barred(name: string, given: unknown, from: "view" | "change"): Promise<string[]> {
    const resource = this.#resource(name);
    // A form for a new object asks about a draft, which need not be of the resource's class.
    const isNew = isRecord(given) && !isThenable(given) && !objectIdOf(resource, given);
    const object = isNew ? overlay(given, { [UNSAVED]: true }) : checkObject(resource, given, name);
    return await barredFields(this, resource, object, from);
  }

  #resource(name: string): ResourceEntry {
    return lookUp(this.engine.definition.resources, name, "check a", "resource");
  }
}

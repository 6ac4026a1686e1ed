import {
  checkObject,
  lookUp,
  objectIdOf,
  overlay,
  type ResourceEntry,
  type Subject,
  UNSAVED,
} from "../policy/mod.ts";
import { isRecord, isThenable } from "../support/mod.ts";
import { Checker } from "./checker.ts";
import { barredFields, redact } from "./fields.ts";
import { checkCreate, checkUpdate, type UpdateCheckOptions, type WriteVerdict } from "./writes.ts";

/** The implementation of `Access`, without its types. */
export class UntypedAccess extends Checker {
  async canCreate(resource: string, draft: unknown): Promise<boolean> {
    return !(await checkCreate(this, this.#resource(resource), draft))[0];
  }

  async assertCreate(resource: string, draft: unknown): Promise<void> {
    await this.#write(`${resource}.add`, checkCreate(this, this.#resource(resource), draft));
  }

  async canUpdate(
    resource: string,
    ...rest: [unknown, unknown, UpdateCheckOptions?]
  ): Promise<boolean> {
    return !(await checkUpdate(this, this.#resource(resource), rest))[0];
  }

  async assertUpdate(
    resource: string,
    ...rest: [unknown, unknown, UpdateCheckOptions?]
  ): Promise<void> {
    await this.#write(`${resource}.change`, checkUpdate(this, this.#resource(resource), rest));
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

  async canGrant(grant: unknown): Promise<boolean> {
    return await this.evaluator.engine.canGrant(this, grant);
  }

  /** Throws the refusal, if there is one, as `assert` would. */
  async insist(verdict: Promise<WriteVerdict>): Promise<void> {
    this.observer?.asserting(verdict);
    const [error, subject] = await verdict;
    if (!error) return;
    await this.observer?.assertFailed(error, subject);
    throw error;
  }

  async #write(permission: string, verdict: Promise<WriteVerdict>): Promise<void> {
    await this.insist(verdict);
    const [, object, after] = await verdict;
    await this.observer?.writeAllowed(this.entry(permission), object, after);
  }

  async #barred(name: string, given: unknown, from: "view" | "change"): Promise<string[]> {
    const resource = this.#resource(name);
    // A form for a new object asks about a draft, which need not be of the resource's class.
    const isNew = isRecord(given) && !isThenable(given) && !objectIdOf(resource, given);
    const object = isNew ? overlay(given, { [UNSAVED]: true }) : checkObject(resource, given, name);
    return await barredFields(this, resource, object, from);
  }

  #resource(name: string): ResourceEntry {
    return lookUp(this.evaluator.engine.definition.resources, name, "check a", "resource");
  }
}

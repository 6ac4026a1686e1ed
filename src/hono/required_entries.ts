import type { Draft } from "../journal/mod.ts";
import { identityOf } from "../policy/mod.ts";
import { isSameEvent } from "./folding.ts";

type About = Pick<Draft, "resource" | "objectId">;

const keyOf = ({ resource, objectId = "" }: About) => identityOf(resource, objectId);

/** The entries of one request's calls of `access.require`, each event once. */
export class RequiredEntries {
  /** In the order of the calls. */
  readonly all: Set<Draft> = new Set();
  readonly #byObject = new Map<string, Draft[]>();

  about(object: About): readonly Draft[] {
    return this.#byObject.get(keyOf(object)) ?? [];
  }

  /** It says whether the event is new. A stream may ask about one object for as long as it lasts. */
  add(draft: Draft): boolean {
    const others = this.about(draft);
    if (others.some((other) => isSameEvent(draft, other))) return false;
    this.#byObject.set(keyOf(draft), [...others, draft]);
    this.all.add(draft);
    return true;
  }

  /** Forgets the last write of an object, which was refused after all. */
  dropWrite(object: About): void {
    const last = this.about(object).findLast(({ action }) => action !== "view");
    if (!last) return;
    this.#byObject.set(keyOf(object), this.about(object).filter((one) => one !== last));
    this.all.delete(last);
  }

  /** Those that none of these entries tells of, or belies. */
  besides(successes: readonly Draft[], refusals: readonly Draft[]): Draft[] {
    const told = new Set([
      ...successes.flatMap((other) =>
        this.about(other).filter((one) => isSameEvent(one, other, true))
      ),
      ...refusals.flatMap((other) => this.about(other).filter(({ action }) => action !== "view")),
    ]);
    return [...this.all].filter((one) => !told.has(one));
  }
}

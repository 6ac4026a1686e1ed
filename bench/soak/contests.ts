/* Pairs of writes that race, one on each app. Each pair has a new organisation with two owners. */
import { scatter } from "../measure.ts";
import { type Connected, OUSTINGS } from "./app.ts";
import type { Ledger } from "./ledger.ts";
import { type Answer, send } from "./send.ts";
import { sleep } from "./stores.ts";

export const KINDS = ["owners", "delegation", "members"] as const;

/** The first owner's write, and the second's. */
type Answers = readonly [Answer, Answer];

const isRefused = ({ status }: Answer) => status === 403 || status === 409;

/**
 * In a contest of `"owners"` each removes or demotes the other. In one of `"delegation"` the first
 * invites a guest while the second takes the first's role away, and then looks for the guest.
 * `"members"` are owners by the app's own rows.
 */
export class Contests {
  readonly #kind: typeof KINDS[number];
  readonly #seed: number;
  readonly #ledger: Ledger;
  readonly #origins: readonly string[];
  readonly #held = new Map<string, Answers>();
  #turn = 0;

  constructor(
    kind: typeof KINDS[number],
    seed: number,
    ledger: Ledger,
    origins: readonly string[],
  ) {
    this.#kind = kind;
    this.#seed = seed;
    this.#ledger = ledger;
    this.#origins = origins;
  }

  /** Holds one contest. False if a fault got in its way. */
  async step(app = this.#roll(2)): Promise<boolean> {
    const org = `${this.#kind}-${this.#seed}-${this.#turn++}`;
    const [first, second] = [`${org}-first`, `${org}-second`];
    const post = async (app: number, operation: string, path: string, delay = 0) => {
      if (delay > 0) await sleep(delay);
      const url = `${this.#origins[app]}/${
        this.#kind === "members" ? "members" : "orgs"
      }/${org}/${path}`;
      return await send(this.#ledger, url, { method: "POST", operation, refusals: [403, 409] });
    };
    if ((await post(app, org, "found")).status !== 200) return false;
    // `authz.as` would refuse the loser by itself, so only plain writes show that `keepOne` does.
    const oust = (user: string) =>
      `oust/${user}/${OUSTINGS[this.#roll(3)]}${this.#roll(3) ? "" : "?delegated=1"}`;
    const answers = await Promise.all(
      this.#kind !== "delegation"
        ? [post(app, first, oust(second)), post(1 - app, second, oust(first))] as const
        : [
          post(app, first, "invite", this.#roll(4)),
          post(1 - app, second, `dismiss/${first}`, this.#roll(4)),
        ] as const,
    );
    this.#held.set(org, answers);
    this.#ledger.contests++;
    return answers.every((answer) => answer.status === 200 || isRefused(answer));
  }

  /** Judges every contest by what is stored, once no write can still be on its way. */
  async judge({ authz, members }: Connected): Promise<void> {
    const ledger = this.#ledger;
    for (const [org, answers] of this.#held) {
      const may = (who: string, permission: "org.delete" | "org.view") =>
        this.#kind === "members"
          ? members!.accessOf(`${org}-${who}`).can(permission, { id: org })
          : authz.for({ id: `${org}-${who}` }).can(permission, { id: org });
      const [first, second, guest] = await Promise.all([
        may("first", "org.delete"),
        may("second", "org.delete"),
        may("guest", "org.view"),
      ]);
      if (!first && !second) ledger.harm("organisations without an owner", org);
      if (guest && answers[1].text === "false") {
        ledger.harm("grants by someone who had lost the right", org);
      }
      const effects = [this.#kind === "delegation" ? guest : !second, !first];
      answers.forEach((answer, index) => {
        const { operation, status } = answer;
        if (status === 200) ledger.acknowledged(operation);
        else if (isRefused(answer)) ledger.refused(operation, status);
        else ledger.unanswered(operation, effects[index]!);
        if (status === 200 ? !effects[index] : isRefused(answer) && effects[index]) {
          ledger.harm("answers that belie what was stored", `${operation}: ${status}`);
        }
        // The only ground for a refusal is that the other write came first.
        if (isRefused(answer) && !effects[1 - index]) ledger.harm("wrong denials", operation);
      });
    }
  }

  #roll(limit: number): number {
    return scatter(this.#turn++, this.#seed, limit);
  }
}

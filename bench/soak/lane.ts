import { scatter } from "../measure.ts";
import { PERMISSIONS, type SoakAuthz, type Way } from "./app.ts";
import type { Ledger } from "./ledger.ts";
import { type Answer, send } from "./send.ts";

/** Sends requests for one user and object, one at a time, so that the right answer is always known. */
export class Lane {
  readonly #name: string;
  readonly #way: Way;
  readonly #seed: number;
  readonly #ledger: Ledger;
  readonly #origins: readonly string[];
  #turn = 0;
  #last: "on" | "off" | undefined;
  /** The write whose fate is not known yet. */
  #doubt: string | undefined;

  /** `origins` are those of the app processes, and change when one is started again. */
  constructor(way: Way, seed: number, ledger: Ledger, origins: readonly string[]) {
    this.#name = `${way}-${seed}`;
    this.#way = way;
    this.#seed = seed;
    this.#ledger = ledger;
    this.#origins = origins;
  }

  async setUp(authz: SoakAuthz): Promise<void> {
    const id = this.#name;
    await authz.groups.create({ id, name: id });
    if (this.#way === "assignment") await authz.groups.addMember(id, id);
    if (this.#way !== "membership") return;
    await authz.grant({ to: { group: id }, permissions: PERMISSIONS, object: id });
  }

  /** Takes one step, on either app unless one is named. False if a fault got in its way. */
  step(app = this.#roll(2)): Promise<boolean> {
    const roll = this.#roll(6);
    // A write in doubt is either looked into, or overruled at once by a revocation.
    if (this.#doubt) return roll < 3 ? this.#count(app) : this.#write(app, "off");
    if (roll < 2) return this.#write(app, this.#last === "on" ? "off" : "on");
    return roll < 3 ? this.#count(app) : this.#view(app);
  }

  #roll(limit: number): number {
    return scatter(this.#turn++, this.#seed, limit);
  }

  async #write(app: number, state: "on" | "off"): Promise<boolean> {
    const doubted = this.#doubt !== undefined;
    const { operation, status } = await this.#send(app, "POST", `/${this.#way}/${state}`);
    if (status !== 200) {
      this.#doubt = doubted ? "several" : operation;
      return false;
    }
    // After a doubt the write may have changed nothing, and then it leaves no entry.
    if (!doubted) this.#ledger.acknowledged(operation);
    [this.#last, this.#doubt] = [state, undefined];
    return true;
  }

  async #view(app: number): Promise<boolean> {
    const { operation, status } = await this.#send(app, "GET", "");
    if (status !== 200 && status !== 403) return false;
    this.#ledger.acknowledged(operation);
    this.#ledger.answered(operation, status === 200, this.#last);
    return true;
  }

  async #count(app: number): Promise<boolean> {
    // Gives a commit that left a killed process time to arrive.
    if (this.#doubt) await new Promise((resolve) => setTimeout(resolve, 100));
    const { operation, status, text } = await this.#send(app, "GET", "/held");
    if (status !== 200) return false;
    const allowed = text !== "0";
    if (allowed && text !== `${PERMISSIONS.length}`) {
      this.#ledger.harm("half-applied writes", operation);
    }
    if (this.#doubt) {
      const changed = allowed !== (this.#last === "on");
      if (this.#doubt !== "several") this.#ledger.unanswered(this.#doubt, changed);
      if (changed) this.#last = allowed ? "on" : "off";
      this.#doubt = undefined;
    }
    this.#ledger.answered(operation, allowed, this.#last);
    return true;
  }

  #send(app: number, method: string, path: string): Promise<Answer> {
    return send(this.#ledger, `${this.#origins[app]}/${this.#name}${path}`, {
      method,
      operation: `${this.#name}-${this.#turn++}`,
      refusals: method === "GET" ? [403] : [],
    });
  }
}

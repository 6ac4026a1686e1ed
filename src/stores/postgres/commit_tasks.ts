import { type Driver, inTurn } from "./driver.ts";

type Task = () => Promise<void>;

const LAST = "current_setting('postern.last_write', true)";

/**
 * The tasks that wait for a commit. The app may roll back to a savepoint of its own, unseen, so each
 * task leaves its number in a setting, which Postgres rolls back too, and notes the one that it
 * replaced. The number that is there at the end thus leads back through all that survived.
 */
export class CommitTasks {
  readonly #tx: Driver;
  readonly #marks: { readonly task: Task; readonly previous: number }[] = [];

  constructor(tx: Driver) {
    this.#tx = tx;
  }

  push(task: Task): Promise<void> {
    return inTurn(this.#tx, async () => {
      const [row] = await this.#tx.execute(
        `select previous, set_config('postern.last_write', $1, true), now()
        from (select ${LAST} offset 0) before(previous)`,
        [`${this.#marks.length + 1}`],
      );
      this.#marks.push({ task, previous: Number(row![0]) });
    });
  }

  /** The tasks whose writes are still part of the transaction, in order. */
  list(): Promise<Task[]> {
    return inTurn(this.#tx, async () => {
      if (this.#marks.length === 0) return [];
      const [row] = await this.#tx.execute(`select ${LAST}, now()`);
      const tasks: Task[] = [];
      for (let number = Number(row![0]); number > 0;) {
        const { task, previous } = this.#marks[number - 1]!;
        tasks.push(task);
        number = previous;
      }
      return tasks.reverse();
    });
  }
}

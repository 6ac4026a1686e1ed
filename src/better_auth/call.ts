/* One call of an endpoint: who makes it, and better-auth's tables as the policy sees them. */
import { PermissionDenied, UntypedAccess, type WriteVerdict } from "../access/mod.ts";
import type { Settings } from "../authz/mod.ts";
import { type Ancestry, ancestryFor } from "../directory/mod.ts";
import type { ResourceEntry, Subject, Tables, User } from "../policy/mod.ts";
import { show } from "../support/mod.ts";
import { type Models, setUpError } from "./models.ts";
import type { AuthContext, Fields, Model } from "./peer_types.ts";
import type { FindUser } from "./users.ts";

/** What all calls share. */
export interface Setup extends Models {
  readonly settings: Settings;
  readonly findUser: FindUser;
}

/** A row with the policy's field names. */
export interface Row {
  readonly model: Model;
  readonly resource: ResourceEntry;
  readonly id: string;
  readonly values: Subject;
}

export class Call {
  readonly setup: Setup;
  readonly context: AuthContext;
  readonly ancestry: Ancestry;
  /** Its user is null for the app's own call, which has no headers. */
  readonly access: UntypedAccess;
  /** What is being judged, so that a refusal can go into its tenant's history. */
  about: { readonly resource: ResourceEntry; readonly values: Subject } | undefined;
  readonly #tables: Tables;

  private constructor(setup: Setup, context: AuthContext, user: User | null, tables: Tables) {
    this.setup = setup;
    this.context = context;
    this.ancestry = ancestryFor(setup.settings, undefined);
    this.access = new UntypedAccess(setup.settings, user);
    this.#tables = tables;
  }

  static async by(user: User | null, setup: Setup, context: AuthContext): Promise<Call> {
    return new Call(setup, context, user, await setup.settings.rows!.learn());
  }

  /** The policy's name for a field, if it has that table and that field. */
  field(model: Model, key: string): string | undefined {
    const resource = this.setup.resources[model];
    if (key === "id") return resource?.id;
    const columns = resource && this.#tables.get(resource.name)?.columns;
    return [...columns?.keys() ?? []].find((field) => this.setup.isField(model, key, field));
  }

  /** Values of better-auth's under the policy's names. */
  values(model: Model, given: Fields): Subject {
    return Object.fromEntries(
      Object.entries(given).flatMap(([key, value]) => {
        const field = this.field(model, key);
        return field === undefined || value === undefined ? [] : [[field, value]];
      }),
    );
  }

  /** One of a row's ids, by better-auth's name for it. */
  idIn({ model, values }: Row, key: string): string {
    return `${values[this.field(model, key)!]}`;
  }

  /** Stands for someone who has been invited, and may have no account yet. */
  get newcomer(): string {
    const { columns } = this.#tables.get(this.setup.resources.member.name)!;
    const { type } = columns.get(this.field("member", "userId")!)!;
    return /uuid/i.test(type) ? "00000000-0000-0000-0000-000000000000" : "0";
  }

  /** The rows whose `key` is one of these ids. A table that the policy lacks has none. */
  async rows(model: Model, key: string, ...ids: unknown[]): Promise<Row[]> {
    const resource = this.setup.resources[model];
    const wanted = ids.filter((id) => id !== undefined && id !== null).map(String);
    if (!resource || wanted.length === 0) return [];
    const field = this.field(model, key);
    if (!field) throw setUpError(`the rows of ${show(resource.name)} have no ${show(key)}`);
    const found = await this.setup.settings.rows!.having(resource, field, wanted);
    return found.map((row) => ({ model, resource, id: `${row[resource.id]}`, values: { ...row } }));
  }

  /** A user's rows in one organisation, or their seats on one team. */
  async rowsOf(user: unknown, model: "member" | "teamMember", parent: Row): Promise<Row[]> {
    const key = model === "member" ? "organizationId" : "teamId";
    return (await this.rows(model, "userId", user))
      .filter((row) => this.idIn(row, key) === parent.id);
  }

  /** A row that is missing is refused like one that is out of reach, so that neither tells. */
  async need(model: Model, id: unknown, action: string, of: Model = model): Promise<Row> {
    const [row] = await this.rows(model, "id", id);
    if (!row) throw this.refusal(of, action, `There is no such ${model}.`);
    return row;
  }

  refusal(model: Model, action: string, reason: string): PermissionDenied {
    const permission = `${this.setup.resources[model]!.name}.${action}`;
    return new PermissionDenied(reason, { permission });
  }

  /** Throws the refusal of a check. The app's own call has nobody to check. */
  async judge(
    resource: ResourceEntry,
    check: (access: UntypedAccess) => Promise<WriteVerdict | undefined>,
  ): Promise<void> {
    const [denied, values] = this.access.user && await check(this.access) || [];
    if (values) this.about = { resource, values };
    if (denied) throw denied;
  }

  /** Throws unless the user is allowed one action on a row or a draft. */
  require(action: string, { resource, values }: Pick<Row, "resource" | "values">): Promise<void> {
    return this.judge(resource, async (access) => {
      const denial = await access.denial(`${resource.name}.${action}`, values);
      return [denial && new PermissionDenied(denial.reason, denial), values];
    });
  }
}

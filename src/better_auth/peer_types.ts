/* What is used of better-auth, described by its shape so that it is no dependency. */
import type { StandardSchema } from "../support/mod.ts";

export type Fields = Readonly<Record<string, unknown>>;

export type Model = "organization" | "member" | "team" | "teamMember";

export interface StoredUser extends Fields {
  readonly id: string;
  readonly name: string;
  readonly email: string;
  readonly banned?: boolean | null;
  readonly banExpires?: Date | string | null;
}

export interface Session {
  readonly user: { readonly id: string };
  readonly session: {
    readonly token: string;
    readonly activeOrganizationId?: string | null;
    readonly impersonatedBy?: string | null;
  };
}

export interface Invitation extends Fields {
  readonly id: string;
  readonly organizationId: string;
  readonly email: string;
  readonly role: string | null;
  /** Ids with commas between them. */
  readonly teamId?: string | null;
  readonly status: string;
  readonly inviterId: string;
  readonly expiresAt: Date;
}

interface Query {
  readonly model: string;
  readonly where: readonly { readonly field: string; readonly value: unknown }[];
}

export interface AuthContext {
  session?: Session | null;
  /** In a hook that runs afterwards: the endpoint's answer, or its error. */
  readonly returned?: unknown;
  readonly options: { readonly plugins?: readonly Plugin[] };
  readonly adapter: {
    findOne<T = Fields>(query: Query): Promise<T | null>;
    findMany<T = Fields>(query: Query): Promise<T[]>;
    create(query: { model: string; data: Fields; forceAllowId: true }): Promise<unknown>;
    update(query: Query & { update: Fields }): Promise<unknown>;
    delete(query: Query): Promise<unknown>;
  };
  internalAdapter: {
    findUserById(id: string): Promise<StoredUser | null>;
    findSession(token: string): Promise<unknown>;
    deleteUser(id: string): Promise<void>;
  };
}

/** One call of an endpoint. It has a `context` of its own. */
export interface EndpointInput {
  readonly context: AuthContext;
  readonly path?: string;
  readonly request?: Request;
  readonly headers?: Headers;
  readonly body?: Fields;
  readonly query?: Fields;
}

export interface Endpoint {
  (input: EndpointInput): Promise<{ readonly response: unknown }>;
  readonly options: {
    readonly body?: StandardSchema;
    readonly query?: StandardSchema;
    readonly use?: readonly ((input: EndpointInput) => Promise<unknown>)[];
  };
}

export interface Hook {
  matcher(input: EndpointInput): boolean;
  handler(input: EndpointInput): Promise<object>;
}

export interface Plugin {
  readonly id: string;
  readonly endpoints?: Readonly<Record<string, Endpoint>>;
  readonly hooks?: { readonly before?: readonly Hook[]; readonly after?: readonly Hook[] };
  readonly schema?: Readonly<
    Record<string, { readonly fields: Readonly<Record<string, { readonly fieldName?: string }>> }>
  >;
  /** Of the organization plugin. */
  readonly options?: {
    readonly creatorRole?: string;
    readonly dynamicAccessControl?: { readonly enabled?: boolean };
  };
  init?(context: AuthContext): unknown;
}

export interface ApiKey extends Fields {
  readonly configId?: string | null;
  readonly referenceId: string;
  readonly permissions?: Readonly<Record<string, readonly string[]>> | null;
}

export interface Auth {
  readonly $context: Promise<AuthContext>;
  readonly options: AuthContext["options"];
  readonly api: {
    getSession(input: { headers: Headers }): Promise<Session | null>;
    verifyApiKey(input: { body: { key: string } }): Promise<{
      readonly valid: boolean;
      readonly key: ApiKey | null;
      readonly error: { code?: string; details?: { tryAgainIn?: number } } | null;
    }>;
  };
}

export function matching(model: string, fields: Fields): Query {
  return { model, where: Object.entries(fields).map(([field, value]) => ({ field, value })) };
}

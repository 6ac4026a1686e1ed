import { Checker, UntypedAccess } from "../access/mod.ts";
import { canGrant, judgeRow, supervisorFor } from "../delegation/mod.ts";
import {
  AppRows,
  assign,
  type AssignInput,
  type Catalogue,
  type CatalogueName,
  createCatalogue,
  createCustomRoles,
  createGroups,
  createProfiles,
  type CustomRoles,
  forget,
  type ForgetOptions,
  forgetUser,
  type ForgetUserOptions,
  grant,
  type GrantInput,
  grantMany,
  type GrantQuery,
  type Groups,
  type Holders,
  listGrants,
  listHolders,
  type Profiles,
  revoke,
  type RoleInput,
  type RowLoaders,
  setRoles,
  type SetRolesResult,
  toPortions,
  unassign,
} from "../directory/mod.ts";
import { createJournal, type Journal, observerOutside, Recorder } from "../journal/mod.ts";
import {
  type AnyPolicy,
  type Definition,
  definitionOf,
  type Grant,
  lookUp,
  type User,
  type WriteOptions,
} from "../policy/mod.ts";
import { backendOf, type Joinable } from "../storage/mod.ts";
import { checkKeys, type Id, invalid, isRecord, type Listing, show } from "../support/mod.ts";
import type { AuthzOptions, AuthzWith, PropertiesSchemas } from "./authz.ts";
import type { Settings } from "./settings.ts";
import { type WhoCan, whoCan, type WhoCanQuery } from "./who_can.ts";

const OPTIONS = [
  "policy",
  "store",
  "rows",
  "loadMany",
  "journal",
  "sharing",
  "properties",
  "onChange",
  "onLogEnd",
  "onError",
  "now",
];

/** The implementation of `Authz`, without its types. Its parts are made when first used. */
export class UntypedAuthz {
  readonly policy: AnyPolicy;
  readonly settings: Settings;
  #groups: Groups | undefined;
  #profiles: Profiles | undefined;
  #roles: CustomRoles | undefined;
  #journal: Journal | undefined;
  #catalogue: Record<CatalogueName, Catalogue> | undefined;

  constructor(policy: AnyPolicy, settings: Settings) {
    this.policy = policy;
    this.settings = settings;
  }

  get "~storage"(): Joinable<UntypedAuthz> {
    const { policy, settings } = this;
    return {
      backend: settings.backend,
      join: (backend, afterCommit) =>
        new UntypedAuthz(policy, { ...settings, backend, afterCommit, outer: settings.backend }),
    };
  }

  get groups(): Groups {
    return this.#groups ??= createGroups(this.settings);
  }

  get profiles(): Profiles {
    return this.#profiles ??= createProfiles(this.settings);
  }

  get roles(): CustomRoles {
    return this.#roles ??= createCustomRoles(this.settings);
  }

  get journal(): Journal {
    return this.#journal ??= createJournal(this.settings);
  }

  get catalogue(): Record<CatalogueName, Catalogue> {
    return this.#catalogue ??= {
      types: createCatalogue(this.settings, "types"),
      entities: createCatalogue(this.settings, "entities"),
      roles: createCatalogue(this.settings, "roles"),
    };
  }

  for(user: User | null | undefined): UntypedAccess {
    return new UntypedAccess(this.settings, user ?? null);
  }

  as(access: unknown): Omit<UntypedAuthz, "as"> {
    const { policy, settings } = this;
    if (
      !(access instanceof Checker) || access.engine.definition !== settings.definition
    ) {
      throw invalid(
        `Cannot write as ${show(access)}: expected an access of this policy, from authz.for(user)`,
      );
    }
    if (settings.supervisor) throw invalid("Cannot write as one user on behalf of another");
    return new UntypedAuthz(policy, { ...settings, supervisor: supervisorFor(settings, access) });
  }

  grant(input: GrantInput & WriteOptions): Promise<void> {
    return grant(this.settings, input);
  }

  grantMany(inputs: readonly GrantInput[], options: WriteOptions = {}): Promise<void> {
    return grantMany(this.settings, inputs, options);
  }

  revoke(input: GrantInput & WriteOptions): Promise<void> {
    return revoke(this.settings, input);
  }

  setRoles(input: RoleInput & WriteOptions): Promise<SetRolesResult> {
    return setRoles(this.settings, input);
  }

  assign(input: AssignInput): Promise<void> {
    return assign(this.settings, input);
  }

  unassign(input: AssignInput): Promise<void> {
    return unassign(this.settings, input);
  }

  forget(resource: string, object: unknown, options: ForgetOptions = {}): Promise<void> {
    return forget(this.settings, resource, object, options);
  }

  forgetUser(user: Id, options: ForgetUserOptions<unknown> = {}): Promise<void> {
    return forgetUser(this.settings, user, options);
  }

  grants(query: GrantQuery): Promise<Listing<Grant>> {
    return listGrants(this.settings, query);
  }

  whoCan(query: WhoCanQuery): Promise<WhoCan> {
    return whoCan(this.settings, query);
  }

  holders(query: Parameters<typeof listHolders>[1]): Promise<Holders> {
    return listHolders(this.settings, query);
  }
}

function toLoaders({ resources }: Definition, given: unknown): RowLoaders {
  if (!isRecord(given)) throw invalid(`Invalid loadMany: expected an object, got ${show(given)}`);
  for (const name in given) {
    lookUp(resources, name, "load", "resource");
    if (given[name] === undefined || typeof given[name] === "function") continue;
    throw invalid(`Invalid loadMany.${name}: expected a function, got ${show(given[name])}`);
  }
  return given as RowLoaders;
}

/** Gets at the implementation behind an `Authz`. */
export function untyped(authz: unknown): UntypedAuthz {
  if (authz instanceof UntypedAuthz) return authz;
  throw invalid(`Expected an authz from createAuthz(), got ${show(authz)}`);
}

/**
 * Joins a policy to a store. It does no I/O, so an app may call it for every request.
 *
 * ```ts
 * import { createAuthz, definePolicy, memoryStore, resource } from "@postern/authz";
 *
 * const policy = definePolicy({ resources: { report: resource<{ id: number }>() } });
 * const authz = createAuthz({ policy, store: memoryStore() });
 *
 * await authz.grant({ to: { user: "auditor" }, permissions: ["report.view"], object: 7 });
 * await authz.for({ id: "auditor" }).can("report.view", { id: 7 }); // => true
 * ```
 */
export function createAuthz<
  P extends AnyPolicy,
  S extends PropertiesSchemas = PropertiesSchemas,
  Tx = unknown,
>(
  options: AuthzOptions<P, S, Tx>,
): AuthzWith<P, S, Tx> {
  checkKeys(options, OPTIONS, "create an authz");
  const { policy, store, sharing, properties = {}, onChange, onLogEnd } = options;
  const backend = store === undefined ? undefined : backendOf(store);
  if (sharing !== undefined) toPortions(sharing);
  checkKeys(properties, ["group", "profile"], "set the schemas of properties");
  const definition = definitionOf(policy);
  const base = {
    definition,
    loadMany: toLoaders(definition, options.loadMany ?? {}),
    rows: options.rows === undefined ? undefined : new AppRows(definition, options.rows),
    backend,
    onError: options.onError ?? ((error: unknown) => console.error(error)),
    now: options.now ?? (() => Date.now()),
  };
  const recorder = options.journal === undefined ? undefined : new Recorder(options.journal, base);
  if (backend?.joined && (onChange || recorder?.others.length)) {
    throw invalid(
      "onChange and other writers cannot see the commit of the app's transaction: use withTransaction",
    );
  }
  const settings = {
    ...base,
    recorder,
    isSecret: recorder?.isSecret,
    observerOf: recorder && observerOutside,
    canGrant,
    judgeRow,
    sharing,
    properties,
    onChange,
    onLogEnd,
  };
  return new UntypedAuthz(policy, settings) as unknown as AuthzWith<P, S, Tx>;
}

import { Checker } from "../access/checker.ts";
import type { Engine } from "../access/scope.ts";
import { assign, type AssignInput, unassign } from "../directory/assignment.ts";
import { type Catalogue, type CatalogueName, createCatalogue } from "../directory/catalogue.ts";
import type { Directory, WriteOptions } from "../directory/directory.ts";
import {
  type GrantQuery,
  type Holders,
  listGrants,
  listHolders,
} from "../directory/grant_reads.ts";
import type { GrantInput } from "../directory/grant_rows.ts";
import { forget, forgetUser, grant, grantMany, revoke } from "../directory/grant_writes.ts";
import { createGroups, type Groups } from "../directory/groups.ts";
import type { Listing } from "../directory/paging.ts";
import { createProfiles, type Profiles } from "../directory/profiles.ts";
import { toPortions } from "../directory/sharing.ts";
import { backendOf } from "../directory/store.ts";
import { checkKeys, invalid, show } from "../policy/errors.ts";
import type { Grant } from "../policy/explanation.ts";
import type { Id } from "../policy/ids.ts";
import { type AnyPolicy, definitionOf } from "../policy/policy.ts";
import type { User } from "../policy/user.ts";
import type { Authz, AuthzOptions, PropertiesSchemas } from "./authz.ts";
import { createJournal } from "../journal/create_journal.ts";
import type { Journal } from "../journal/journal.ts";
import { Recorder } from "../journal/recorder.ts";

const OPTIONS = [
  "policy",
  "store",
  "journal",
  "sharing",
  "properties",
  "onChange",
  "onLogEnd",
  "onError",
  "now",
];

export type Settings = Engine & Directory;

/** The implementation of `Authz`, without its types. Its parts are made when first used. */
export class Authority {
  readonly policy: AnyPolicy;
  readonly settings: Settings;
  #groups: Groups | undefined;
  #profiles: Profiles | undefined;
  #journal: Journal | undefined;
  #catalogue: Record<CatalogueName, Catalogue> | undefined;

  constructor(policy: AnyPolicy, settings: Settings) {
    this.policy = policy;
    this.settings = settings;
  }

  get groups(): Groups {
    return this.#groups ??= createGroups(this.settings);
  }

  get profiles(): Profiles {
    return this.#profiles ??= createProfiles(this.settings);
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

  for(user: User | null | undefined): Checker {
    return new Checker(this.settings, user ?? null);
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

  assign(input: AssignInput): Promise<void> {
    return assign(this.settings, input);
  }

  unassign(input: AssignInput): Promise<void> {
    return unassign(this.settings, input);
  }

  forget(resource: string, object: unknown, options: WriteOptions = {}): Promise<void> {
    return forget(this.settings, resource, object, options);
  }

  forgetUser(user: Id, options: WriteOptions = {}): Promise<void> {
    return forgetUser(this.settings, user, options);
  }

  grants(query: GrantQuery): Promise<Listing<Grant>> {
    return listGrants(this.settings, query);
  }

  holders(query: Parameters<typeof listHolders>[1]): Promise<Holders> {
    return listHolders(this.settings, query);
  }
}

/** Gets at the implementation behind an `Authz`. */
export function authorityOf(authz: unknown): Authority {
  if (authz instanceof Authority) return authz;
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
export function createAuthz<P extends AnyPolicy, S extends PropertiesSchemas = PropertiesSchemas>(
  options: AuthzOptions<P, S>,
): Authz<P, S> {
  checkKeys(options, OPTIONS, "create an authz");
  const { policy, store, sharing, properties = {}, onChange, onLogEnd } = options;
  const backend = store === undefined ? undefined : backendOf(store);
  if (sharing !== undefined) toPortions(sharing);
  checkKeys(properties, ["group", "profile"], "set the schemas of properties");
  const base = {
    definition: definitionOf(policy),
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
  const settings = { ...base, recorder, sharing, properties, onChange, onLogEnd };
  return new Authority(policy, settings) as unknown as Authz<P, S>;
}

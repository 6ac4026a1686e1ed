/* The roles that one user has through the app's own rows. Undefined always means "not known yet". */
import { keyOfNode, needRows, type ObjectNode } from "../directory/mod.ts";
import {
  claimOf,
  isDraft,
  objectIdOf,
  type ObjectKey,
  type RowRole,
  stubOf,
  type Subject,
} from "../policy/mod.ts";
import { isLive } from "../storage/mod.ts";
import { isSameId } from "../support/mod.ts";
import type { HeldRole, HeldRoles } from "./held_roles.ts";
import { RoleRows } from "./role_rows.ts";
import type { RoleFinder, SearchContext } from "./search_context.ts";

const NONE: readonly never[] = [];

/** Whether any is true; undefined if none is, but some are not known. */
function someOf(answers: readonly (boolean | undefined)[]): boolean | undefined {
  return answers.includes(true) || (answers.includes(undefined) ? undefined : false);
}

export class RowRoles {
  /** Undefined without `rows`, when only an object's own row and its parents' can give a role. */
  readonly rows: RoleRows | undefined;
  readonly #roles: HeldRoles;
  readonly #context: SearchContext;
  readonly #search: RoleFinder;
  readonly #known = new Map<RowRole, Map<ObjectNode, readonly HeldRole[]>>();

  constructor(roles: HeldRoles, context: SearchContext, search: RoleFinder) {
    const { engine, ancestry, userId } = context;
    this.rows = engine.rows && new RoleRows(engine.rows, ancestry, userId);
    this.#roles = roles;
    this.#context = context;
    this.#search = search;
  }

  /** What an entry gives on the object under check. What a draft would give counts for nothing. */
  onObject(entry: RowRole, object: Subject): readonly HeldRole[] | undefined {
    if (isDraft(object)) return NONE;
    const on = { resource: entry.on.name, id: objectIdOf(entry.on, object) };
    if (!entry.link) return this.#given(entry, [object], on, () => object);
    if (!on.id) return NONE;
    const rows = this.#rowsOn(entry, this.#context.ancestry.named(entry.on, on.id));
    return rows && this.#given(entry, rows, on, () => object);
  }

  /** What an entry gives on an object that some row names. */
  onNode(entry: RowRole, node: ObjectNode): readonly HeldRole[] | undefined {
    const known = this.#known.get(entry) ?? this.#known.set(entry, new Map()).get(entry)!;
    if (known.has(node)) return known.get(node);
    const rows = this.#rowsOn(entry, node);
    const roles = rows && this.#given(entry, rows, keyOfNode(node), () => this.#objectOf(node));
    if (roles) known.set(node, roles);
    return roles;
  }

  #rowsOn(entry: RowRole, node: ObjectNode): readonly Subject[] | undefined {
    const context = this.#context;
    if (entry.user !== undefined && !context.userId) return NONE;
    if (!entry.link) return node.rows ?? void context.check.lackRow(node, true);
    needRows(context.engine.rows, entry);
    return this.rows!.of(entry, node) ?? void context.check.lackRoleRows(node);
  }

  /** Its row or, if that is gone or could tell nothing, a stub. */
  #objectOf(node: ObjectNode): Subject | undefined {
    const { resource, rows, id } = node;
    const { rowRoles } = this.#context.engine.definition;
    const tells = resource.parents.length > 0 ||
      rowRoles.some(({ on, link }) => on === resource && !link);
    if (!rows && tells) return void this.#context.check.lackRow(node, true);
    return rows?.[0] ?? stubOf(resource, id);
  }

  #given(
    entry: RowRole,
    rows: readonly Subject[],
    on: ObjectKey,
    objectOf: () => Subject | undefined,
  ): readonly HeldRole[] | undefined {
    const { engine, userId } = this.#context;
    const table = engine.rows?.tables?.get(entry.resource.name);
    const held: HeldRole[] = [];
    let lacks = false;
    for (const row of rows) {
      const claim = claimOf(entry, row, table);
      if (!claim || !isLive(claim, engine.now())) continue;
      if (!entry.holders && !claim.users.some((user) => isSameId(user, userId))) continue;
      // Before the teams, so that one read of the store brings all that is needed.
      const roles = claim.roles.map((name) => this.#roleOn(entry, name, objectOf));
      const team = entry.holders && this.#teamIn(entry, row);
      lacks ||= roles.includes(undefined) || (!!entry.holders && team === undefined);
      if (entry.holders && !team) continue;
      const from = {
        entry,
        row,
        expiresAt: claim.expiresAt,
        team: team ? keyOfNode(team) : undefined,
      };
      for (const role of roles) if (role) held.push({ ...role, on, from });
    }
    if (held.length === 0 || entry.onlyWith === undefined) return lacks ? undefined : held;
    const object = objectOf();
    const counting = { stopped: true, upTo: entry.index };
    const needed = object && this.#search.find(entry.onlyWith, entry.on, object, counting);
    return needed === null ? NONE : lacks || !needed ? undefined : held;
  }

  /** The role that a value names; null if it is none, as another tenant's custom role is none here. */
  #roleOn(
    entry: RowRole,
    name: string,
    objectOf: () => Subject | undefined,
  ): Omit<HeldRole, "on"> | null | undefined {
    const role = this.#roles.named(name, !!this.#context.grants);
    if (role === undefined) return void this.#context.check.lackGrants();
    if (!role?.of) return role;
    const object = objectOf();
    const isInside = object && this.#search.isInside(role.of, entry.on, object);
    return isInside ? role : isInside === false ? null : undefined;
  }

  /** The parent of the row on which the user has the role of `holders`, or null. */
  #teamIn({ holders, index }: RowRole, row: Subject): ObjectNode | null | undefined {
    const teams = this.#context.ancestry.linked(holders!.link, row);
    const answers = teams.map((team) => this.#isHeldOn(team, holders!.role, index));
    return teams[answers.indexOf(true)] ?? (answers.includes(undefined) ? undefined : null);
  }

  #isHeldOn(node: ObjectNode, name: string, upTo: number): boolean | undefined {
    const { grants, engine } = this.#context;
    const { resource, id } = node;
    const isHeld = someOf([
      ...this.#roles.on(resource.name, id).map(({ gives, of }) => {
        if (!gives.has(name) || !of) return gives.has(name);
        const object = this.#objectOf(node);
        return object && this.#search.isInside(of, resource, object);
      }),
      ...engine.definition.rowRoles.slice(0, upTo).filter(({ on }) => on === resource)
        .map((entry) => this.onNode(entry, node)?.some(({ gives }) => gives.has(name))),
    ]);
    if (isHeld || !grants || (grants.typeWide && grants.knowsRoles(resource.name, id))) {
      return isHeld;
    }
    // The first read sweeps the roles on every parent.
    return void this.#context.check.lackGrants(keyOfNode(node));
  }
}

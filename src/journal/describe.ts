import { type Definition, toWords } from "../policy/mod.ts";
import { an, checkKeys, invalid, isRecord, oneLine, show } from "../support/mod.ts";
import { phraseOf } from "./action_words.ts";
import { accountEvent } from "./describe_accounts.ts";
import { listed, lower, type Namer, rowChange } from "./describe_rows.ts";
import type { JournalEntry } from "./entry.ts";

/* Entries as sentences. They name fields, and quote only the values that say who has access. */

const VERBS: Readonly<Record<string, string>> = {
  view: "viewed",
  add: "added",
  change: "changed",
  delete: "deleted",
  export: "exported",
  archive: "archived",
  unarchive: "restored",
  forget: "removed any stored access to",
  assign: "shared",
  unassign: "stopped sharing",
};

const BUILT_IN_NOUNS: Readonly<Record<string, string>> = {
  postern_group: "group",
  postern_member: "group",
  postern_grant: "grant",
  postern_profile: "person",
  postern_catalogue: "label",
  postern_journal: "journal entry",
  postern_why: "explanation",
};

/** What to call those whom an entry knows only by id. */
export interface DescribeOptions {
  /** The name of a user. Default: the id. */
  readonly user?: (id: string) => string | null | undefined;
  /** The word for one of the app's resources, such as "organisation". Default: its name. */
  readonly noun?: (resource: string) => string | null | undefined;
  /** The label of an object, a group (`"postern_group"`) or a custom role (`"postern_role"`). */
  readonly object?: (resource: string, id: string) => string | null | undefined;
  /** With a zone, such as `"Europe/Paris"`, a grant is told with its expiry. A change of one always is. */
  readonly timeZone?: string;
}

/** A payload is whatever some release, or the app, once wrote. */
function recordsIn(value: unknown): Record<string, unknown>[] {
  return Array.isArray(value) ? value.filter(isRecord) : [];
}

class Sentence {
  readonly #definition: Definition;
  readonly #entry: JournalEntry;
  readonly #names: DescribeOptions;

  constructor(definition: Definition, entry: JournalEntry, names: DescribeOptions) {
    this.#definition = definition;
    this.#entry = entry;
    this.#names = names;
  }

  get subject(): string {
    const { userId, userLabel, impersonator, request } = this.#entry;
    const name = (id: string, label: string | null) =>
      label && label !== id ? label : this.#user(id);
    if (!userId) return request ? "Someone who was not signed in" : "The system";
    const user = name(userId, userLabel);
    return impersonator ? `${name(impersonator.id, impersonator.label)}, acting as ${user},` : user;
  }

  get predicate(): string {
    const { action, payload, resource, objectId } = this.#entry;
    const grants = recordsIn(payload.grants);
    const members = listed(recordsIn(payload.members).map(({ user }) => this.#user(`${user}`)));
    const on = objectId
      ? ` on ${this.#object}`
      : grants.some(({ on }) => on)
      ? " on everything"
      : "";
    const ofAccount = accountEvent(this.#entry, this.#namer);
    if (ofAccount) return ofAccount;
    if (action === "deny" && payload.attempt) {
      // Its permission is what the user lacked, and not what they tried to do.
      const isPlain = objectId && !Object.hasOwn(BUILT_IN_NOUNS, resource ?? "");
      if (isPlain) return `was not allowed to change who has access to ${this.#object}`;
      return `was not allowed to change ${objectId ? this.#object : "who has access"}`;
    }
    if (action === "deny") {
      const asked = typeof payload.permission === "string" && payload.permission.split(".")[1];
      if (!asked) return "was refused";
      const kind = this.#definition.resources.get(`${payload.permission}`.split(".")[0]!);
      return `was not allowed to ${phraseOf(kind, asked)} ${this.#object}`;
    }
    if (action === "grant" && grants.length > 0) return this.#giving(grants, on);
    if (action === "revoke" && grants.length > 0) {
      return `took ${this.#given(grants)}${on} from ${this.#grantees(grants)}`;
    }
    if (action === "set_roles") {
      const revoked = recordsIn(payload.revoked);
      if (grants.length === 0) {
        return `took ${this.#given(revoked)}${on} from ${this.#grantees(revoked)}`;
      }
      const instead = revoked.length > 0 ? ` in place of ${this.#given(revoked)}` : "";
      return this.#giving(grants, on, instead);
    }
    if (/^(add|change|delete)_role$/.test(action) && isRecord(payload.role)) {
      return `${VERBS[action.split("_")[0]!]} the role “${payload.role.label}” of ${this.#object}`;
    }
    if (action === "add_member" && members) return `added ${members} to ${this.#object}`;
    if (action === "remove_member" && members) return `removed ${members} from ${this.#object}`;
    if (action === "forget" && resource === "postern_profile") {
      const [kind, id] = Object.entries(isRecord(payload.within) ? payload.within : {})[0] ?? [];
      // Roles that the user carries stay, and so may those of their groups.
      const user = this.#user(objectId ?? "");
      if (!kind) return `removed the stored grants, groups and profile of ${user}`;
      return `removed the stored grants of ${user} within ${this.#named(kind, `${id}`, null)}`;
    }
    const changed = rowChange(this.#definition, this.#entry, this.#namer);
    if (changed) return changed;
    if (Object.hasOwn(VERBS, action)) return `${VERBS[action]} ${this.#object}`;
    return `did “${lower(action)}”${resource ? ` on ${this.#object}` : ""}`;
  }

  #giving(grants: readonly Record<string, unknown>[], on: string, instead = ""): string {
    const moved = instead ? [] : grants.filter((grant) => "previousExpiry" in grant);
    const { expiresAt, previousExpiry } = moved[0] ?? grants[0]!;
    const isAlike = grants.every((grant) => grant.expiresAt === expiresAt);
    const [who, what] = [this.#grantees(grants), this.#given(grants)];
    if (isAlike && moved.length === grants.length) {
      return this.#moving(`${what} of ${who}${on}`, previousExpiry, expiresAt);
    }
    const until = isAlike && this.#names.timeZone ? this.#until(expiresAt) : "";
    return `gave ${who} ${what}${on}${until}${instead}`;
  }

  #moving(what: string, from: unknown, to: unknown): string {
    if (!to) return `made ${what} permanent`;
    const verb = !from ? "limited" : `${to}` > `${from}` ? "extended" : "shortened";
    return verb === "extended"
      ? `extended ${what}${this.#until(to)}`
      : `${verb} ${what} to last${this.#until(to)}`;
  }

  #until(time: unknown): string {
    const at = new Date(`${time}`);
    if (!time || isNaN(+at)) return "";
    const { timeZone } = this.#names;
    const zone = { timeZone: timeZone ?? "UTC" };
    const day = at.toLocaleDateString("en-GB", { dateStyle: "long", ...zone });
    const hour = at.toLocaleTimeString("en-GB", { timeStyle: "short", ...zone });
    return ` until ${day}, ${hour}${timeZone ? "" : " UTC"}`;
  }

  get #namer(): Namer {
    const { roles } = this.#definition;
    return {
      object: () => this.#object,
      named: (resource, id) => this.#named(resource, id, null),
      user: (id) => this.#user(id),
      roles: (names) => this.#given(names.map((role) => ({ role, custom: !roles.has(role) }))),
      until: (time) => this.#until(time),
      moving: (what, from, to) => this.#moving(what, from, to),
    };
  }

  get #object(): string {
    const { resource, objectId, objectLabel, action } = this.#entry;
    if (!resource) return "something";
    if (objectId) return this.#named(resource, objectId, objectLabel);
    if (resource === "postern_journal") return "the journal";
    const noun = this.#noun(resource);
    return action === "view" && resource !== "postern_why" ? `the ${noun} list` : an(noun);
  }

  #noun(resource: string): string {
    return Object.hasOwn(BUILT_IN_NOUNS, resource)
      ? BUILT_IN_NOUNS[resource]!
      : this.#names.noun?.(resource) || lower(resource);
  }

  #named(resource: string, id: string, label: string | null): string {
    const name = label || this.#names.object?.(resource, id);
    return `${this.#noun(resource)} ${name ? `“${name}”` : id}`;
  }

  #user(id: string): string {
    return this.#names.user?.(id) || id;
  }

  #grantees(grants: readonly Record<string, unknown>[]): string {
    return listed(grants.map(({ to }) => {
      if (!isRecord(to)) return to === "anyone" ? "anyone" : "everyone who is signed in";
      return to.user ? this.#user(`${to.user}`) : this.#named("postern_group", `${to.group}`, null);
    }));
  }

  #given(grants: readonly Record<string, unknown>[]): string {
    return listed(grants.map(({ role, custom, permission, object }) => {
      if (typeof role !== "string") {
        const [resource = "", action = ""] = `${permission}`.split(".");
        const every = object && this.#entry.objectId
          ? ""
          : ` ${object ? "a" : "any"} ${this.#noun(resource)}`;
        return `the right to ${
          every ? phraseOf(this.#definition.resources.get(resource), action) : lower(action)
        }${every}`;
      }
      const label = custom
        ? this.#names.object?.("postern_role", role)
        : this.#definition.roles.get(role)?.label ?? toWords(role);
      return label ? `the role ${label}` : "a custom role";
    }));
  }
}

export function describe(
  definition: Definition,
  entry: JournalEntry,
  names: DescribeOptions,
): string {
  if (typeof entry?.action !== "string" || !isRecord(entry.payload)) {
    throw invalid(`Cannot describe ${show(entry)}: expected a journal entry`);
  }
  checkKeys(names, ["user", "noun", "object", "timeZone"], "describe an entry");
  const { subject, predicate } = new Sentence(definition, entry, names);
  return oneLine(`${subject} ${predicate}.`);
}

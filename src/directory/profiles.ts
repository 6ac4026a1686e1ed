import type { WriteOptions } from "../policy/mod.ts";
import { pageOf, type ProfileRow, type Reader, storeOf } from "../storage/mod.ts";
import {
  checkKeys,
  checkList,
  type Id,
  LIST_KEYS,
  type Listing,
  searchable,
  toId,
  toSearch,
  toText,
} from "../support/mod.ts";
import type { SearchOptions } from "./catalogue.ts";
import { type Directory, NOTHING, write } from "./directory.ts";
import { toProperties } from "./input.ts";
import type { Profile } from "./views.ts";

/** The fields of a profile to set; the others keep their values. */
export interface ProfileChanges<Properties = Record<string, unknown>> extends WriteOptions {
  /** The name. */
  readonly name?: string | undefined;
  /** The email address. */
  readonly email?: string | undefined;
  /** The app's own data: JSON, up to 64 KiB, replaced as a whole. */
  readonly properties?: Properties | undefined;
}

/** Optional profiles of the app's users. */
export interface Profiles<Input = Record<string, unknown>, Properties = Input> {
  /** Creates or changes a profile. */
  set(user: Id, changes: ProfileChanges<Input>): Promise<Profile<Properties>>;
  /** One profile, or `null`. */
  get(user: Id): Promise<Profile<Properties> | null>;
  /** Removes a profile, and leaves the user's memberships and grants. */
  delete(user: Id, options?: WriteOptions): Promise<void>;
  /** Profiles by user id, or those of `users`. `search` looks in the id, name and email. */
  list(
    options?: SearchOptions & { readonly users?: readonly Id[] },
  ): Promise<Listing<Profile<Properties>>>;
}

function toProfile({ userId, name, email, properties }: ProfileRow): Profile {
  return { user: userId, name, email, properties: JSON.parse(properties) };
}

async function find(reader: Reader, user: Id): Promise<ProfileRow | undefined> {
  return (await reader.query({ table: "profiles", where: { userId: toId(user, "user id") } }))[0];
}

export function createProfiles(directory: Directory): Profiles {
  return {
    async set(user, changes) {
      checkKeys(changes, ["name", "email", "properties", "by"], "set a profile");
      const userId = toId(user, "user id");
      return await write(directory, changes, true, async (reader) => {
        const old = await find(reader, userId);
        const name = toText(changes.name ?? old?.name ?? "", "name").trim();
        const email = toText(changes.email ?? old?.email ?? "", "email").trim();
        const properties = old && changes.properties === undefined
          ? old.properties
          : await toProperties(changes.properties ?? {}, directory.properties.profile);
        const row = { userId, name, email, properties, search: searchable(userId, name, email) };
        const previous = old ? toProfile(old) : null;
        return {
          changes: [{ table: "profiles", put: [row] }],
          event: { type: "profile.set", profile: toProfile(row), previous },
          result: toProfile(row),
        };
      });
    },
    async get(user) {
      const row = await find(storeOf(directory), user);
      return row ? toProfile(row) : null;
    },
    async delete(user, options = {}) {
      checkKeys(options, ["by"], "delete a profile");
      await write(directory, options, true, async (reader) => {
        const row = await find(reader, user);
        return !row ? NOTHING : {
          changes: [{ table: "profiles", delete: { userId: row.userId } }],
          event: { type: "profile.delete", profile: toProfile(row) },
          result: undefined,
        };
      });
    },
    async list(options = {}) {
      checkKeys(options, [...LIST_KEYS, "search", "users"], "list profiles");
      const users = options.users && checkList(options.users, "users");
      const where = users ? { userId: users.map((id) => toId(id, "user id")) } : {};
      const query = { table: "profiles", where, search: toSearch(options.search) } as const;
      return await pageOf(storeOf(directory), query, options, toProfile);
    },
  };
}

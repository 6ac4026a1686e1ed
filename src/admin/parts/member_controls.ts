/* What a viewer can do to each line of a members list, so that no button is shown in vain. */

import { isDeletable } from "../leaving.ts";
import { couldGive, type Offered } from "../offers.ts";
import { type Holder, type RowGrant, soleRoleOf, type Source } from "../sources.ts";
import type { Viewer } from "../viewer.ts";
import type { Rights } from "./share_form.tsx";

export interface Controls {
  /** The other roles that it can be changed to. */
  readonly roles: readonly Offered[];
  readonly removable: boolean;
  /** Why there is nothing to do, for someone who would expect otherwise. */
  readonly hint?: string;
}

const NONE: Controls = { roles: [], removable: false };

/** The changes that give a row this one role. */
export function withRole({ roleField, values }: RowGrant, role: string): Record<string, unknown> {
  return { [roleField!]: Array.isArray(values[roleField!]) ? [role] : role };
}

export class ControlFinder {
  readonly #viewer: Viewer;
  readonly #rights: Rights;
  readonly #offers: readonly Offered[];
  readonly #sources: readonly Source[];
  readonly #judged = new Map<string, Promise<Controls>>();

  constructor(viewer: Viewer, rights: Rights, offers: readonly Offered[], all: readonly Holder[]) {
    this.#viewer = viewer;
    this.#rights = rights;
    this.#offers = offers;
    this.#sources = all.flatMap(({ sources }) => sources).filter(({ level }) => level === "here");
  }

  async of(source: Source): Promise<Controls> {
    if (!this.#rights.take || source.level !== "here") return NONE;
    const last = soleRoleOf(this.#viewer, source, this.#sources);
    if (last) return { ...NONE, hint: `The only ${last}. Give that role to someone else first.` };
    return source.inRow ? await this.#ofRow(source, source.inRow) : await this.#ofStored(source);
  }

  #others({ grant, grants }: Source): Offered[] {
    if (!this.#rights.give || this.#viewer.isPast(grant.expiresAt)) return [];
    return this.#offers.filter(({ name, isRole }) =>
      isRole && (grants.length > 1 || name !== grant.role)
    );
  }

  async #ofStored(source: Source): Promise<Controls> {
    const viewer = this.#viewer;
    const { grant } = source;
    const { to, role, permission, expiresAt } = grant;
    const isOffered = this.#offers.some(({ name }) => name === role);
    // What gives nothing can be cleared away by anyone who manages the list.
    const removable = (role !== undefined || viewer.words.permissions.has(permission)) &&
      (isOffered || viewer.isPast(expiresAt) || viewer.isSelf(to.user) ||
        viewer.names.permissions(grant).length === 0 || await couldGive(viewer, grant));
    return { roles: isOffered ? this.#others(source) : [], removable };
  }

  async #ofRow(source: Source, inRow: RowGrant): Promise<Controls> {
    const viewer = this.#viewer;
    const { access, insight: { writer }, words } = viewer;
    const { row: { resource }, values, roleField } = inRow;
    const deletes = isDeletable(viewer, inRow);
    if (!deletes && !(roleField && writer?.takes(resource))) {
      return { ...NONE, hint: `To change this, edit the ${words.noun(resource)} in the app.` };
    }
    const allowed = await access.permissions(resource, values);
    if (!allowed.includes(`${resource}.view`)) return NONE;
    const judge = async (): Promise<Controls> => {
      const roles: Offered[] = [];
      for (const offer of roleField ? this.#others(source) : []) {
        const fits = writer!.takes(resource, roleField, offer.name) &&
          await access.canUpdate(resource, values, withRole(inRow, offer.name));
        if (fits) roles.push(offer);
      }
      return { roles, removable: deletes && await access.canDelete(resource, values) };
    };
    // Judging a write takes several reads, and rows that are alike get the same answers.
    const { to, expiresAt } = source.grant;
    const held = source.grants.map(({ role }) => role);
    const key = JSON.stringify([
      allowed,
      held,
      expiresAt,
      viewer.isSelf(to.user),
      inRow.row.through,
    ]);
    return await (this.#judged.get(key) ?? this.#judged.set(key, judge()).get(key)!);
  }
}

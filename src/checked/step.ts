/* One try at one statement: finds its rows, judges each, and makes the SQL that writes just those. */
import { isSQLWrapper, type SQL, sql } from "drizzle-orm";
import {
  barredFields,
  checkCreate,
  checkDelete,
  checkUpdate,
  PermissionDenied,
  twinAmong,
  type UntypedAccess,
  type WriteVerdict,
} from "../access/mod.ts";
import type { RowChange } from "../directory/mod.ts";
import { fieldsOfRole, placingFields, type RowRole, type Subject } from "../policy/mod.ts";
import { queryOf } from "../stores/drizzle/internal.ts";
import { an, invalid, show } from "../support/mod.ts";
import type { Write } from "./builders.ts";
import type { Builder, Values } from "./drizzle.ts";
import { hiddenIn } from "./mentions.ts";
import { Returning, summaryOf } from "./returning.ts";
import type { Recalled, Site } from "./site.ts";
import { buildersAt, type Found, MAX_ROWS, Targets, tooManyRows } from "./targets.ts";
import { insisting } from "./unchanged.ts";
import {
  type Assignment,
  draftOf,
  inserted,
  judged,
  refuseGenerated,
  stored,
  updated,
  withExcluded,
} from "./values.ts";

/** Carries a refusal out of its transaction, after which it can be journalled. */
export class Refused extends Error {
  readonly verdict: WriteVerdict;
  /** The permission of the write that was tried. */
  readonly tried: string;

  constructor(verdict: WriteVerdict, tried = verdict[0]!.permission!) {
    super(verdict[0]!.message);
    [this.verdict, this.tried] = [verdict, tried];
  }
}

/** A write with its values settled, which stay the same however often it is tried. */
export interface Settled extends Write {
  readonly drafts: readonly Assignment[];
  readonly changes: Assignment | undefined;
}

export function settle({ outside: { definition } }: Site, write: Write): Settled {
  const { kind, target, rows = [], set = write.conflict?.set } = write;
  if (rows.length > MAX_ROWS) throw tooManyRows(write);
  if (kind === "insert" ? rows.length === 0 : kind === "update" && !set) {
    throw invalid(`Cannot ${kind} ${show(target.typed.name)}: it was given no values`);
  }
  if (set && Object.keys(set).length === 0) {
    throw invalid(`Cannot update ${show(target.typed.name)}: it was given no values to set`);
  }
  if (kind !== "delete") refuseGenerated(definition, target);
  const changes = set && updated(target, set);
  if (kind === "update") judged(definition, target, stored(changes!));
  return { ...write, drafts: rows.map((row) => inserted(target, row)), changes };
}

/** Whether the write sets a field that names a parent. */
export function mayMove({ target, changes }: Settled): boolean {
  return !!changes && placingFields(target.resource).some((field) => field in stored(changes));
}

/** Whether the write may end a role that this entry gives. */
export function mayEnd(write: Settled, entry: RowRole): boolean {
  const { kind, target, changes } = write;
  return entry.resource === target.resource && (kind === "delete" || mayMove(write) ||
    (!!changes && fieldsOfRole(entry).some((field) => field in stored(changes))));
}

export function insist(test: SQL, isPostgres: boolean): SQL {
  const [before, after] = insisting(isPostgres);
  return sql`${sql.raw(before)}${test}${sql.raw(after)}`;
}

export class Step {
  readonly write: Settled;
  found: Found[] = [];
  /** As they were judged, and after `take` as they were written. */
  changes: RowChange[] = [];
  #site: Site;
  readonly #access: UntypedAccess;
  readonly #returning: Returning;
  /** Undefined for a plain insert. */
  readonly #targets: Targets | undefined;
  /** The fields that are hidden in a row that was found, by its key, and in any new one. */
  readonly #hidden = new Map<string | undefined, string[]>();

  /** `access` is the one that judges. */
  constructor(site: Site, write: Settled, access: UntypedAccess, recalled?: Recalled) {
    [this.#site, this.write, this.#access] = [site, write, access];
    this.#returning = new Returning(write);
    this.#targets = write.kind === "insert" && !write.changes
      ? undefined
      : new Targets(site, write, recalled);
  }

  /** Goes on in the transaction that has begun since it was judged. */
  at(site: Site): this {
    this.#site = site;
    this.#targets?.moveTo(site);
    return this;
  }

  /** Whether there is nothing to write. */
  get isIdle(): boolean {
    return this.write.kind !== "insert" && this.found.length === 0;
  }

  /** The test that the rows which were found are unchanged. */
  get tests(): SQL[] {
    return this.found.length > 0 ? [this.#targets!.unchanged(this.found)] : [];
  }

  async find(): Promise<void> {
    const { kind, drafts } = this.write;
    const targets = this.#targets;
    this.found =
      await (kind === "insert" ? targets?.conflicting(drafts.map(stored)) : targets!.matching()) ??
        [];
  }

  async judge(): Promise<void> {
    const { kind, target: { resource } } = this.write;
    const view = `${resource.name}.view`;
    const denials = await Promise.all(this.found.map(({ row }) => this.#access.denial(view, row)));
    const at = denials.findIndex(Boolean);
    if (kind === "insert" && at >= 0) {
      const reason = `The values conflict with ${an(resource.name)} that the user may not view.`;
      const denied = new PermissionDenied(reason, { permission: `${resource.name}.change` });
      throw new Refused([denied, this.found[at]!.row]);
    }
    // The condition that found them may rest on roles that were read earlier in the request.
    this.found = this.found.filter((_, at) => !denials[at]);
    const named = this.write.drafts.filter(({ sent }) => resource.id in sent).map(stored);
    const [twin, checks] = await Promise.all([
      twinAmong(this.#access, resource, named),
      Promise.all(this.#checks()),
    ]);
    const refused = checks.find(({ verdict }) => verdict[0]);
    const action = !refused?.found ? "add" : kind === "delete" ? kind : "change";
    if (refused || twin) throw new Refused(refused?.verdict ?? twin!, `${resource.name}.${action}`);
    this.changes = checks.map(({ verdict: [, subject, after], found }) =>
      found ? { before: subject, after } : { after: subject }
    );
    await this.#hide(checks.map(({ found }) => found?.key));
  }

  #checks(): Promise<{ verdict: WriteVerdict; found?: Found }>[] {
    const { kind, target, drafts, changes, conflict } = this.write;
    const { db, isPostgres, ground: { handOver }, outside: { definition } } = this.#site;
    const [access, { resource }] = [this.#access, target];
    const update = async (found: Found, sent: Values) => ({
      found,
      verdict: await checkUpdate(
        access,
        resource,
        [found.row, judged(definition, target, sent), { handOver }],
        judged(definition, target, changes!.stamps),
      ),
    });
    if (kind === "update") return this.found.map((found) => update(found, changes!.sent));
    if (kind === "delete") {
      return this.found.map(async (found) => ({
        found,
        verdict: await checkDelete(access, resource, found.row),
      }));
    }
    const create = async (row: Assignment) => ({
      verdict: await checkCreate(
        access,
        resource,
        draftOf(definition, target, row),
        Object.keys(row.sent),
      ),
    });
    const setFor = changes && withExcluded(db, isPostgres, target, changes.sent);
    const conflicts = new Map(this.found.map((found) => [found.at, found]));
    return drafts.flatMap((row, at) => {
      const found = conflicts.get(at);
      return [
        ...found ? [update(found, setFor!(stored(row)))] : [],
        // A row that is outside a partial index is inserted after all.
        ...!found || conflict!.targetWhere ? [create(row)] : [],
      ];
    });
  }

  /** Notes what `returning` must leave out, and refuses an expression that would tell it. */
  async #hide(keys: readonly (string | undefined)[]): Promise<void> {
    const { target, returning, changes, conflict } = this.write;
    const { name, restrictions } = target.resource;
    const expressions = [
      ...this.#returning.expressions,
      ...[
        ...Object.values(changes?.sent ?? {}),
        conflict?.setWhere,
        conflict?.targetWhere,
        conflict?.where,
      ]
        .filter(isSQLWrapper),
    ];
    const { db, isPostgres } = this.#site;
    const texts = restrictions.size > 0
      ? expressions.map((one) => queryOf(db, sql`${one}`).sql)
      : [];
    const named = changes && conflict ? [conflict.target ?? []].flat() : [];
    const used = hiddenIn(target, texts, named, isPostgres);
    if (restrictions.size === 0 || (!returning && used.length === 0)) return;
    await Promise.all(this.changes.map(async ({ before, after }, at) => {
      const lists = await Promise.all(
        [before, after].map((row) =>
          row ? barredFields(this.#access, target.resource, row, "view") : []
        ),
      );
      const field = used.find((field) => lists.flat().includes(field));
      if (field !== undefined) {
        const reason = `The statement uses ${
          show(field)
        }, which the user may not view in this ${name}.`;
        const denied = new PermissionDenied(reason, {
          permission: restrictions.get(field)!.view,
          field,
        });
        throw new Refused([denied, (before ?? after)!]);
      }
      this.#hidden.set(keys[at], [
        ...new Set([...this.#hidden.get(keys[at]) ?? [], ...lists.flat()]),
      ]);
    }));
  }

  /** A read of the rows that were found, as they are when it runs. */
  get reread(): Builder {
    const { table, columns } = this.write.target;
    const targets = this.#targets!;
    return buildersAt(this.#site).select({ row: columns, key: targets.key.as("~key") })
      .from(table).where(targets.among(this.found));
  }

  /** With `test`, it writes nothing unless that passes. An insert then fails. */
  query(test?: SQL): Builder {
    const { kind, target: { table, columns }, drafts, changes, conflict, overrides } = this.write;
    const { isPostgres } = this.#site;
    const [db, targets] = [buildersAt(this.#site), this.#targets];
    const selection = {
      row: columns,
      ...this.#returning.selection,
      ...targets && { key: targets.key.as("~key") },
      ...kind === "insert" && test && { fresh: insist(test, isPostgres).as("~fresh") },
      ...kind === "insert" && !isPostgres && { lastId: sql`last_insert_rowid()`.as("~id") },
    };
    const among = targets?.among(this.found);
    if (kind !== "insert") {
      const query = kind === "update" ? db.update(table).set(stored(changes!)) : db.delete(table);
      return query.where(test ? sql`${among} and ${test}` : among!).returning(selection);
    }
    const into = db.insert(table);
    const query = (overrides ? into.overridingSystemValue() : into).values(drafts.map(stored));
    if (!changes) {
      return (conflict ? query.onConflictDoNothing(conflict) : query).returning(selection);
    }
    // A row that has come since the lookup was not judged. `case` keeps the two tests in order.
    const isJudged = insist(among!, isPostgres);
    const setWhere = sql`case when ${isJudged} then (${conflict!.setWhere ?? sql`true`}) end`;
    return query.onConflictDoUpdate({ ...conflict, set: stored(changes), setWhere }).returning(
      selection,
    );
  }

  /** Takes the rows that the write returned, and those of `reread`. It gives what the app gets. */
  take(replies: readonly Values[], earlier: readonly Values[] = []): unknown {
    const { kind, returning } = this.write;
    const rows = new Map([...this.found, ...earlier].map(({ key, row }) => [key, row as Subject]));
    // An update may change a key that is no id, and the row is then known only if it is the only one.
    const keyOf = ({ key }: Values) =>
      rows.has(key)
        ? key as string
        : kind === "update" && this.found.length === 1
        ? this.found[0]!.key
        : undefined;
    const anywhere = [...this.#hidden.values()].flat();
    this.changes = replies.map((reply) => {
      const row = reply.row as Subject;
      return kind === "delete" ? { before: row } : { before: rows.get(keyOf(reply)), after: row };
    });
    if (!returning) {
      return summaryOf(this.#site, this.write, replies.length, Number(replies.at(-1)?.lastId ?? 0));
    }
    return replies.map((reply) =>
      this.#returning.of(reply, reply.row as Subject, this.#hidden.get(keyOf(reply)) ?? anywhere)
    );
  }
}

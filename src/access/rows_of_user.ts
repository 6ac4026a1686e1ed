/* All of one user's rows that give roles. No check needs them, but a page about a person does. */
import { needRows } from "../directory/mod.ts";
import { type Filter, mayGive, type RowRole } from "../policy/mod.ts";
import { type Evaluator, outcomeOf } from "./evaluator.ts";
import type { HeldRole } from "./held_roles.ts";

/** The objects of a resource on which the user may have a role, stored, carried or by earlier entries. */
export async function teamsOf(
  evaluator: Evaluator,
  { holders, index }: RowRole,
): Promise<string[]> {
  const { grants, roles, engine: { definition } } = evaluator.known;
  const { role, link: { resource } } = holders!;
  await grants?.load([], [resource.name]);
  if (grants && !grants.knowsRoles(resource.name)) {
    await grants.sweepPastLimit([resource.name], "all");
  }
  const seats = definition.rowRoles.slice(0, index)
    .filter((entry) => entry.on === resource && mayGive(definition, entry, role));
  const inRows = await Promise.all(seats.map((entry) => rolesInRows(evaluator, entry)));
  return [...roles!.all, ...inRows.flat()]
    .flatMap(({ on, gives }) => on?.resource === resource.name && gives.has(role) ? on.id : []);
}

/** The roles that an entry gives the user now, wherever they are held, by the rows that pass `only`. */
export async function rolesInRows(
  evaluator: Evaluator,
  entry: RowRole,
  only?: Filter,
): Promise<HeldRole[]> {
  const { resource, holders, user, link } = entry;
  const table = needRows(evaluator.engine.rows, entry);
  const ids = holders ? await teamsOf(evaluator, entry) : [evaluator.asker.id].filter(Boolean);
  const rows = await table.having(resource, holders ? holders.link.field : user!, ids, only);
  const inRows = () => evaluator.known.search!.inRows!;
  const searches = link
    ? [...new Set(rows.flatMap((row) => evaluator.known.ancestry.linked(link, row)))]
      .map(({ held }) => () =>
        inRows().onNode(entry, evaluator.known.ancestry.node(entry.on, held))
      )
    : rows.map((row) => () => inRows().onObject(entry, row));
  const lists = await Promise.all(searches.map(async (search) => {
    let roles: readonly HeldRole[] | undefined;
    await evaluator.ask(() => outcomeOf(roles = search()));
    return roles!;
  }));
  return lists.flat();
}

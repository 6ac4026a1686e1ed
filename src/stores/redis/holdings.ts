import {
  CUSTOM_ROLE,
  EVERYONE,
  type GroupRow,
  type Holdings,
  type HoldingsRequest,
  joined,
} from "../../storage/mod.ts";
import { foldId, spellingsOf } from "../../support/mod.ts";
import { type Connection, unexpectedReply } from "./connection.ts";
import { hintKeys } from "./hints.ts";
import { HOLDINGS, HOLDINGS_WITH_SWEEP } from "./holdings_script.ts";
import { decode, parseJson } from "./layout.ts";

const counted = (list: readonly string[]) => [`${list.length}`, ...list];

/** One call for a batch of checks. It looks under every spelling of the user's id. */
export async function readHoldings(
  connection: Connection,
  { userId, typeWide, groups, onlyReached, objects, sweep, customRoles = [] }: HoldingsRequest,
): Promise<Holdings> {
  const hints = hintKeys(connection);
  const fixed = [
    hints.anyPublic,
    hints.anyGroupRoles,
    connection.key("tree"),
    connection.key("groups"),
    connection.key("grants:types"),
    hints.definitions,
    hints.defined,
    ...sweep ? [connection.key("grants:user", EVERYONE), hints.groupRoles, hints.witnesses] : [],
  ];
  const sets = [
    ...(userId ? spellingsOf(userId) : []).flatMap((id) => [
      { id, key: connection.key("memberships:user", id), entry: `m${id}` },
      ...sweep ? [{ id, key: connection.key("grants:user", id), entry: `u${id}` }] : [],
    ]),
    ...objects.map(({ resource, id }) => ({
      id,
      key: connection.key("grants:object", resource, id),
      entry: `o${joined([resource, id])}`,
    })),
  ];
  const usual = sets.filter(({ id }) => id === foldId(id));
  const ordered = [...usual, ...sets.filter(({ id }) => id !== foldId(id))];
  const first = fixed.length + 2;
  const [memberships = [], nodes = [], wholes = [], grants = [], places = [], overflowed] =
    await connection.run(
      sweep ? HOLDINGS_WITH_SWEEP : HOLDINGS,
      [...fixed, ...ordered.map(({ key }) => key)],
      [
        `${typeWide}`,
        groups ? "groups" : onlyReached ? "reached" : "all",
        `${first}`,
        `${first + usual.filter(({ entry }) => entry[0] !== "o").length}`,
        `${first + usual.length}`,
        ...counted(customRoles.map((id) => CUSTOM_ROLE + id)),
        ...ordered.map(({ entry }) => entry),
        ...sweep ? [sweep.extent, ...counted([...new Set(sweep.resources)])] : [],
      ],
      6,
      "check",
    );
  if (places.length !== grants.length) throw unexpectedReply();
  return {
    memberships: memberships.map((member, index) => {
      const [type = "", ...path] = nodes[index]?.split("\0") ?? [];
      if (path.length === 0) throw unexpectedReply();
      const group = groups ? parseJson<GroupRow>(wholes[index]) : undefined;
      return Object.assign(decode("memberships", member), { type, path, group });
    }),
    grants: grants.map((member, index) =>
      Object.assign(decode("grants", member), { path: places[index]!.split("\0").slice(1) })
    ),
    overflowed,
  };
}

/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/* A bounded view of a forest: one page of groups, and as many whole levels below as stay readable. */
import { type Listing, Paginate } from "../../../mod.ts";
import { isSameId } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import type { Markup } from "../peer_types.ts";

const MAX_NODES = 150;
const MAX_LEVELS = 4;

interface Node {
  readonly id: string;
  readonly name: string;
  readonly type: string | null;
}

/** Children by parent. A group that is absent may have children that were not read. */
async function levelsBelow(
  request: ConsoleRequest,
  top: readonly Node[],
): Promise<Map<string, Node[] | "some">> {
  const children = new Map<string, Node[] | "some">();
  let level = top;
  for (let depth = 1, room = MAX_NODES - top.length; level.length > 0; depth++) {
    const parent = level.map(({ id }) => id);
    const { items: rows } = await request.authz.groups.list({ parents: parent, limit: 1000 });
    const fits = rows.length <= room && depth < MAX_LEVELS;
    for (const id of parent) {
      const own = rows.filter((row) => isSameId(row.parent!, id));
      if (own.length > 0 || rows.length < 1000) {
        children.set(id, fits || own.length === 0 ? own : "some");
      }
    }
    room -= rows.length;
    level = fits ? rows : [];
  }
  return children;
}

export async function Tree(
  { request, listing }: { request: ConsoleRequest; listing: Listing<Node> },
): Promise<Awaited<Markup>> {
  const children = await levelsBelow(request, listing.items);
  const branch = ({ id, name, type }: Node): Markup => {
    const below = children.get(id);
    return (
      <li>
        <span class="node">
          <a href={request.url("/groups/view", { id })}>{name}</a>{" "}
          {type && <span class="badge">{type}</span>}
          {below === "some" && <small>has subgroups</small>}
        </span>
        {Array.isArray(below) && below.length > 0 && (
          <details open>
            <summary>
              <span class="unseen">Subgroups of {name}</span>
            </summary>
            <ul>{below.map(branch)}</ul>
          </details>
        )}
      </li>
    );
  };
  return (
    <>
      <ul class="tree">{listing.items.map(branch)}</ul>
      <Paginate page={listing} url={request.c.req.url} labels={{ navigation: "Pages of groups" }} />
    </>
  );
}

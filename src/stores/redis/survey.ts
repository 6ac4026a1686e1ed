import type { GrantPart } from "../../storage/mod.ts";
import { compact } from "./connection.ts";
import { decode } from "./layout.ts";
import type { Session } from "./session.ts";

/* No set lists every grant, so a review of them all goes over the keys. */

const SCAN = compact(`
local step = redis.call('SCAN', ARGV[1], 'MATCH', ARGV[2], 'COUNT', 2500)
return reply({ { step[1] }, step[2] })
`);

export async function someGrants(session: Session, cursor: string): Promise<GrantPart> {
  const { connection } = session;
  const start = `${connection.key("grants:object")}:`;
  const pattern = `${start.replace(/[\\*?[\]]/g, "\\$&")}*`;
  const [next, keys] = await connection.run(SCAN, [], [cursor || "0", pattern], 2, "survey");
  // Another store's prefix may start with this one's.
  const own = keys!.filter((key) => key.slice(start.length).split(":").length === 2);
  const sets = await session.read(own.map((key) => ["ZRANGEBYLEX", key, "-", "+"]));
  const rows = sets.flat().map((member) => decode("grants", member));
  return [rows, next![0] === "0" ? null : next![0]!];
}

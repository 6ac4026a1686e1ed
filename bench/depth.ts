/* `filter` of 200 documents, each at the foot of a chain of folders of its own. */
import * as current from "@postern/authz";
import { loadRelease, WITH_ROLES } from "../tests/support/released.ts";
import { expectSame, type Figure, race, range, repeating, within } from "./measure.ts";

const DOCS = 200;
const [SHALLOW, DEEP] = [6, 60];

type Folder = { id: number; parentId: number | null; private: boolean };
type Doc = { id: number; folderId: number };

/** One new request. The user has a role on the top of each chain, and every tenth has a closed folder. */
function filtering(postern: typeof current, depth: number, isClosed: boolean) {
  const folders = range(DOCS * depth).map((id): Folder => ({
    id,
    parentId: id < DOCS ? null : id - DOCS,
    private: id % 10 === 0 && Math.floor(id / DOCS) === depth / 2,
  }));
  const docs = range(DOCS).map((id): Doc => ({ id, folderId: (depth - 1) * DOCS + id }));
  const roles = range(DOCS).map((folder) => ({ role: "viewer", on: { folder } }));
  const folder = postern.resource<Folder>({ parents: { folder: "parentId" } });
  const authz = postern.createAuthz({
    policy: postern.definePolicy({
      user: postern.userType<{ id: string }>({ roles: () => roles }),
      resources: {
        folder: isClosed ? folder.closed({ when: { private: true } }) : folder,
        doc: postern.resource<Doc>({ parents: { folder: "folderId" } }),
      },
      roles: { viewer: ["doc.view"] },
    }),
    loadMany: { folder: (ids) => ids.map((id) => folders[Number(id)]!) },
  });
  return repeating(async () => {
    const { length } = await authz.for({ id: "reader" }).filter("doc.view", docs);
    expectSame("Filtering documents", { expected: isClosed ? DOCS * 0.9 : DOCS, length });
  });
}

export async function depth(): Promise<Figure[]> {
  const release = await loadRelease(WITH_ROLES);
  const times = await race({
    shallow: filtering(current, SHALLOW, false),
    deep: filtering(current, DEEP, false),
    closedShallow: filtering(current, SHALLOW, true),
    closedDeep: filtering(current, DEEP, true),
    releasedShallow: filtering(release, SHALLOW, false),
    releasedDeep: filtering(release, DEEP, false),
  }, { rounds: 9 });
  const [deep, shallow, step] = [`${DEEP} folders deep`, `${SHALLOW} deep`, DEEP / SHALLOW];
  return [
    within(`\`filter\` of ${DOCS} documents, ${deep}`, times.deep, shallow, times.shallow, step),
    within("…with closed folders", times.closedDeep, shallow, times.closedShallow, step),
    within(`…with none, ${shallow}`, times.shallow, "the last release", times.releasedShallow, 1),
    within(`…with none, ${DEEP} deep`, times.deep, "the last release", times.releasedDeep, 1),
  ];
}

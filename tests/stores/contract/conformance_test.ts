import { assertEquals } from "@std/assert";
import { directoryTest } from "../../support/directory.ts";
import { conformance } from "../../support/fixtures.ts";

directoryTest(
  "all 40 scenarios of django-groups-manager hold",
  async ({ authz, groups, actions }) => {
    const { scenarios } = await conformance("groups");
    assertEquals(scenarios.length, 40);
    for (const scenario of scenarios) {
      const own = (id) => id && `${scenario.id}.${id}`;
      for (const { id, parent, type } of scenario.groups) {
        await groups.create({ id: own(id), name: id, parent: own(parent), type });
      }
      await Promise.all(
        scenario.memberships.map(({ member, group, roles }) =>
          groups.addMember(own(group), own(member), { roles })
        ),
      );
      for (const { by, group, object, policy } of scenario.assignments) {
        await authz.assign({
          resource: "product",
          object: own(object),
          group: own(group),
          owner: own(by),
          sharing: policy ?? undefined,
        });
      }
      await Promise.all(
        scenario.members.flatMap((member) =>
          scenario.objects.map(async (object) => {
            const found = await actions(own(member), own(object));
            assertEquals(found, scenario.expected[member][object], `${own(member)} on ${object}`);
          })
        ),
      );
    }
  },
);

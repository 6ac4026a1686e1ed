import { Hono } from "hono";
import { createAuthz, createGuard, definePolicy, resource } from "@postern/authz";

const policy = definePolicy({ resources: { note: resource<{ id: string }>() } });
const guard = createGuard({
  authz: createAuthz({ policy }),
  user: () => null,
  load: { note: (id) => ({ id }) },
});
const view = guard.require(["note.view", "id"]);

new Hono()
  .get("/both/:id", guard.any(view, guard.require(["note.change", "id"])), (c) => {
    // @ts-expect-error a misspelt permission
    c.var.access.can("note.veiw");
    return c.text(c.var.note.id);
  })
  .get("/one/:id", guard.any(view, guard.require("note.change")), (c) => {
    // @ts-expect-error only one of the guards loads it
    return c.text(c.var.note.id);
  });

// @ts-expect-error no guard
guard.any();

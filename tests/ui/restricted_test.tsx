import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { type } from "arktype";
import { Hono } from "hono";
import * as v from "valibot";
import * as z from "zod";
import {
  createAuthz,
  createGuard,
  createRecords,
  defineForm,
  definePolicy,
  Form,
  FormField,
  FormFields,
  memoryTable,
  PosternError,
  resource,
  userType,
} from "@postern/authz";
import { browserTest, follow, inspect } from "../support/browser.ts";
import { json, opaque, urlencoded } from "../support/forms.ts";

const managed = { change: "manage" };
const policy = definePolicy({
  user: userType({ roles: (user) => user.roles }),
  resources: {
    org: resource(),
    project: resource({ parents: { org: "orgId" } }).actions("manage").restrict({
      budget: { view: "manage", change: "manage" },
      code: managed,
      status: managed,
      billable: managed,
      tags: managed,
    }),
  },
  roles: {
    member: ["project.view", "project.add", "project.change"],
    admin: ["member", "project.manage"],
  },
});
const role = (role, org) => ({ role, on: { org } });
const ROLES = { member: [role("member", 1)], admin: [role("admin", 1), role("member", 2)] };

const fits = ({ spent, budget }) => spent <= budget;
const over = ({ budget }) => `Over the budget of ${budget.toLocaleString("en")}`;
const zod = z.object({
  orgId: z.number(),
  name: z.string(),
  spent: z.number(),
  budget: z.number().default(100),
  code: z.string().default("NEW"),
  status: z.enum(["draft", "live"]).default("draft"),
  billable: z.boolean().default(false),
  tags: z.array(z.enum(["big", "late"])).optional(),
}).refine(fits, { path: ["spent"], error: ({ input }) => over(input) });
const SCHEMAS = {
  "Valibot": v.pipe(
    v.object({
      orgId: v.number(),
      name: v.string(),
      spent: v.number(),
      budget: v.optional(v.number(), 100),
      code: v.optional(v.string(), "NEW"),
      status: v.optional(v.picklist(["draft", "live"]), "draft"),
      billable: v.optional(v.boolean(), false),
      tags: v.optional(v.array(v.picklist(["big", "late"]))),
    }),
    v.forward(v.check(fits, ({ input }) => over(input)), ["spent"]),
  ),
  "Zod": zod,
  "ArkType": type({
    orgId: "number",
    name: "string",
    spent: "number",
    budget: "number = 100",
    code: "string = 'NEW'",
    status: "'draft' | 'live' = 'draft'",
    billable: "boolean = false",
    "tags?": "('big' | 'late')[]",
  }).narrow((row, c) => fits(row) || c.reject({ path: ["spent"], message: over(row) })),
  "another library": opaque(zod),
};
const OPEN = { orgId: 1, name: "Bridge", spent: 10 };
const KEPT = { budget: 98765, code: "B-1", status: "live", billable: true, tags: ["big"] };

async function site(schema) {
  const rows = createRecords({ table: memoryTable(), schema, id: "serial" });
  const definition = defineForm({
    schema,
    resource: "project",
    fields: { tags: { widget: "checkboxes" }, code: { help: "Printed on invoices." } },
  });
  const state = {
    rows,
    as: "member",
    form: undefined,
    row: await rows.create({ ...OPEN, ...KEPT }),
  };
  const guard = createGuard({
    authz: createAuthz({ policy }),
    user: () => ({ id: state.as, roles: ROLES[state.as] }),
  });
  const app = new Hono().use(guard.middleware)
    .onError((error, c) => c.text(error.message, 500))
    .get("/done", (c) => c.html("<h1>Done</h1>"))
    .on(["GET", "POST"], "/projects/:id?", async (c) => {
      const { id } = c.req.param();
      const { org, into = id } = c.req.query();
      const object = id ? await rows.get(id) : org ? { orgId: Number(org) } : null;
      const posted = c.req.method === "POST" ? await definition.bind(c, object) : undefined;
      const form = state.form = posted ?? await definition.initial(c, object);
      if (await posted?.save(rows, into ? { id: into } : {})) return c.redirect("/done", 303);
      return c.html(
        <html lang="en">
          <title>Project</title>
          <main>
            <Form method="post" form={form}>
              <FormFields form={form} />
              <button type="submit">Save</button>
            </Form>
          </main>
        </html>,
        posted ? 422 : 200,
      );
    });
  /** The status and the page, in which no trace of the budget may be for a member. */
  async function send(path, init) {
    const response = await app.request(path, init);
    const page = (await response.text()).replace(/name="_once" value="[^"]*"/, "");
    const { fields, data } = state.form;
    const all = page + JSON.stringify(
      [state.form, fields, fields.budget, data],
      (key, value) => key === "identity" ? "the app's schema" : value,
    );
    if (state.as === "member") assert(!/98,?765/.test(all), "the budget leaked");
    return [response.status, page];
  }
  return Object.assign(state, { app, send });
}

for (const [library, schema] of Object.entries(SCHEMAS)) {
  Deno.test(`${library}: a member edits the open fields, and the rest stay as stored`, async () => {
    const s = await site(schema);
    const [, page] = await s.send("/projects/1");
    assert(!/budget/i.test(page) && !Object.keys(s.form.fields).includes("budget"));
    assertEquals(`${<FormField field={s.form.fields.budget} />}`, "");
    const { locked, required, values } = s.form.fields.code;
    assertEquals([locked, required, values], [true, false, ["B-1"]]);

    const { budget: _, ...visible } = KEPT;
    const changed = { ...OPEN, name: "Tunnel", spent: 5000 };
    for (const init of [urlencoded(changed), json(JSON.stringify({ ...changed, ...visible }))]) {
      assertEquals((await s.send("/projects/1", init))[0], 303);
      assertEquals(s.form.data, changed);
      assertEquals(await s.rows.get(1), { ...s.row, ...changed });
    }
  });

  Deno.test(`${library}: a hidden field, or a changed locked one, is refused by name`, async () => {
    const s = await site(schema);
    const sent = (more) => json(JSON.stringify({ ...OPEN, ...more }));
    const pages = new Set();
    for (const budget of [1, 98765, "", null, []]) {
      pages.add((await s.send("/projects/1", sent({ budget })))[1]);
      assertEquals(s.form.errors, ["Budget: You do not have permission to change this."]);
    }
    assertEquals(pages.size, 1, "a right guess looks like a wrong one");
    for (
      const [name, value] of [
        ["code", "B-2"],
        ["code", null],
        ["code", {}],
        ["status", "draft"],
        ["billable", false],
        ["tags", []],
        ["tags", ["big", "late"]],
      ]
    ) {
      assertEquals((await s.send("/projects/1", sent({ [name]: value })))[0], 422, name);
      assertEquals(s.form.fields[name].errors, ["You do not have permission to change this."]);
      assertEquals(s.form.fields[name].values, [`${KEPT[name]}`]);
    }
    assertEquals((await s.send("/projects/1", urlencoded({ ...OPEN, "budget[]": 1 })))[0], 422);
    assertEquals(await s.rows.get(1), s.row);
  });

  Deno.test(`${library}: a check that spans fields sees hidden values, and quotes none`, async () => {
    const s = await site(schema);
    assertEquals((await s.send("/projects/1", urlencoded({ ...OPEN, spent: 99000 })))[0], 422);
    assertEquals(s.form.fields.spent.errors, ["This value is not accepted."]);
    s.as = "admin";
    await s.send("/projects/1", urlencoded({ ...OPEN, budget: 5 }));
    assertEquals(s.form.fields.spent.errors, ["Over the budget of 5"]);
  });

  Deno.test(`${library}: a new object's fields open only beneath a parent that allows it`, async () => {
    const s = await site(schema);
    s.as = "admin";
    const status = async (path, more) => (await s.send(path, urlencoded({ ...OPEN, ...more })))[0];
    assertEquals(await status("/projects", { budget: 500 }), 422);
    assertEquals(await status("/projects", { spent: 101 }), 422);
    assertEquals(await status("/projects?org=2", { orgId: 2, budget: 500 }), 422);
    assertEquals(await status("/projects?org=1", { orgId: 2, budget: 500 }), 422);
    assertStringIncludes(s.form.fields.budget.errors[0], "the place that you chose");
    assertEquals(await status("/projects/1", { ...KEPT, orgId: 2, budget: 500 }), 422);
    assertEquals(await s.rows.count(), 1);

    assertEquals(await status("/projects", {}), 303);
    assertEquals(await status("/projects?org=1", { budget: 500 }), 303);
    assertEquals(
      await status("/projects?org=1", { orgId: 2, budget: 100, code: "NEW", status: "draft" }),
      303,
    );
    assertEquals((await s.rows.list().toArray()).map(({ budget }) => budget), [
      98765,
      100,
      500,
      100,
    ]);
  });
}

Deno.test("a locked field is not required, and its transform does not run again", async () => {
  const s = await site(z.object({
    orgId: z.number(),
    code: z.string().transform((code) => `#${code}`),
    budget: z.number(),
    tags: z.array(z.string()).min(1),
  }));
  assertEquals((await s.send("/projects/1", urlencoded({ orgId: 1 })))[0], 303);
  assertEquals((await s.rows.get(1)).code, "#B-1");
});

Deno.test("a form with a resource refuses to be used in a way that skips the check", async () => {
  const s = await site(zod);
  s.as = "admin";
  const [status, text] = await s.send("/projects?org=1&into=1", urlencoded(OPEN));
  assertEquals(status, 500);
  assertStringIncludes(text, 'as row "1": its fields were checked for a new row');

  const guard = createGuard({ authz: createAuthz({ policy }), user: () => null });
  const faultOf = async (resource, use, guarded = true) => {
    const app = new Hono().onError((error, c) => c.text(error.message));
    if (guarded) app.use(guard.middleware);
    app.get("/", async (c) => c.json(await use(defineForm({ schema: zod, resource }), c)));
    return await (await app.request("/")).text();
  };
  assertStringIncludes(await faultOf("project", (f) => f.initial(s.row)), "request's context");
  assertStringIncludes(await faultOf("project", (f, c) => f.bind(c)), "or null");
  assertStringIncludes(await faultOf("projcet", (f, c) => f.bind(c, null)), 'mean "project"');
  assertStringIncludes(
    await faultOf("project", (f, c) => f.bind(c, null), false),
    "guard.middleware",
  );
  assertThrows(() => defineForm({ schema: zod, resource: undefined }), PosternError, "resource");
  assertThrows(
    () => defineForm({ schema: zod.transform((row) => row), resource: "project" }),
    PosternError,
    "transform its fields instead",
  );
});

browserTest("a browser submits a form that has locked fields", async ({ serve, open }) => {
  for (const library of ["Valibot", "Zod"]) {
    const s = await site(SCHEMAS[library]);
    const page = await open(serve(s.app));
    await page.goto("/projects/1");
    await inspect(page, `restricted_${library}`);
    for (const label of ["Code", "Status", "Billable", "big"]) {
      assertEquals(await page.getByLabel(label).isEditable(), false, label);
    }
    assertEquals(await page.getByLabel("Code").inputValue(), "B-1");
    // Neither a change by someone else nor a new role, while the page is open, loses anything.
    for (const [as, name] of [["member", "Tunnel"], ["admin", "Ferry"]]) {
      await page.goto("/projects/1");
      await page.getByLabel("Name").fill(name);
      await s.rows.update(1, { code: name });
      s.as = as;
      await follow(page, "button", "Save");
      assertEquals(await s.rows.get(1), { ...s.row, name, code: name });
    }
    await page.goto("/projects/1");
    await page.getByLabel("Budget").fill("500");
    await page.getByLabel("Billable").uncheck();
    await follow(page, "button", "Save");
    const { budget, billable, status } = await s.rows.get(1);
    assertEquals([budget, billable, status], [500, false, "live"]);
  }
});

Deno.test("neither a form nor records take a schema that spells a guarded field another way", async () => {
  const authz = createAuthz({ policy });
  const guard = createGuard({ authz, user: () => ({ id: "member", roles: ROLES.member }) });
  for (const [name, field] of [["Budget", "budget"], ["CODE", "code"], ["org_id", "orgId"]]) {
    const schema = z.object({ [name]: z.string() });
    const fault = `"${name}" for a project: the policy calls that field "${field}"`;
    const form = defineForm({ resource: "project", schema });
    for (const use of [form.initial, form.bind]) {
      const app = new Hono().use(guard.middleware)
        .post("/", async (c) => c.json((await use(c, { orgId: 1 })).valid))
        .onError((error, c) => c.text(error.message, 500));
      const body = new URLSearchParams({ [name]: "2" });
      assertStringIncludes(await (await app.request("/", { method: "POST", body })).text(), fault);
    }
    const options = { table: memoryTable(), schema, authz, resource: "project" };
    assertThrows(() => createRecords(options), PosternError, fault);
  }
});

import { addMessage, defineForm, Form, FormFields } from "@postern/authz";
import { Hono } from "hono";
import { z } from "zod";
import { KEY_SCOPES } from "../policy.ts";
import type { Services } from "../services.ts";
import { Action, Card, List, page } from "./layout.tsx";

const keyForm = defineForm({
  schema: z.object({
    name: z.string().trim().min(1).max(32),
    kind: z.enum(["read-only", "read-write"]),
  }),
});

export function keyPages({ auth, guard }: Services) {
  return new Hono()
    .on(["GET", "POST"], "/keys", guard.signedIn(), async (c) => {
      const posted = c.req.method === "POST" ? await keyForm.bind(c) : undefined;
      const made = posted?.valid && await auth.api.createApiKey({
        body: {
          userId: c.var.access.user.id,
          name: posted.data.name,
          permissions: { scopes: KEY_SCOPES[posted.data.kind] },
        },
      });
      if (posted && !made) c.status(422);
      const form = posted && !made ? posted : keyForm.initial({ kind: "read-only" });
      const { apiKeys } = await auth.api.listApiKeys({ headers: c.req.raw.headers });
      return page(
        c,
        { title: "API keys", above: ["Home", "/"] },
        (
          <>
            {made && (
              <Card title="Your new key">
                <p>Copy it now: it is not shown again.</p>
                <p>
                  <code id="key">{made.key}</code>
                </p>
              </Card>
            )}
            <Card title="Keys">
              <List empty="You have no keys.">
                {apiKeys.map(({ id, name, start, permissions }) => (
                  <li key={id}>
                    <span>
                      {name} <code>{start}…</code>
                    </span>
                    <span class="muted">{permissions?.scopes?.join(", ")}</span>
                    <Action c={c} to={`/keys/${id}/delete`} label={`Delete ${name}`}>Delete</Action>
                  </li>
                ))}
              </List>
            </Card>
            <Card title="New key">
              <Form c={c} form={form}>
                <div class="postern-fields">
                  <FormFields form={form} />
                </div>
                <button type="submit">Create key</button>
              </Form>
            </Card>
          </>
        ),
      );
    })
    .post("/keys/:keyId/delete", guard.signedIn(), async (c) => {
      // better-auth deletes only a key of this session's user.
      const { ok } = await auth.api.deleteApiKey({
        body: { keyId: c.req.param("keyId") },
        headers: c.req.raw.headers,
        asResponse: true,
      });
      if (!ok) return c.notFound();
      addMessage(c, "success", "The key is deleted.");
      return c.redirect("/keys", 303);
    });
}

/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, Form, FormFields, journalNote } from "../../../mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { showPage } from "../layout.tsx";
import { JOURNAL } from "../sections.ts";
import { Card, Facts, Time } from "../widgets.tsx";

const verifyForm = defineForm({
  schema: v.object({
    head: v.optional(
      v.pipe(
        v.string(),
        v.regex(/^\d{1,15}:[\da-f]{64}$/, "Enter a number, a colon and 64 characters."),
      ),
    ),
  }),
  fields: {
    head: {
      label: "A head that you kept elsewhere",
      help: "Optional. Only with it can a cut-off tail be found.",
    },
  },
});

export async function seals(request: ConsoleRequest): Promise<Response> {
  const { journal } = request.authz;
  const { sealKey } = request.options;
  const key = typeof sealKey === "function" ? sealKey(request.c) : sealKey;
  const bound = request.posted && key ? await verifyForm.bind(request.c) : undefined;
  const result = bound?.valid ? await journal.verify({ key: key!, ...bound.data }) : undefined;
  if (result) {
    journalNote(request.c, {
      action: "verify",
      description: result.fault?.message ?? "The journal is intact",
    });
  }
  const { head, unsealedSince } = await journal.status();
  const form = bound ?? verifyForm.initial();
  return await showPage(
    request,
    { title: "Seals", section: JOURNAL },
    <>
      {result && (
        <p role="status" class={`notice ${result.ok ? "good" : "bad"}`}>
          {result.fault
            ? `${result.fault.message}.`
            : `Intact. Sealed entries: ${result.verified}. Not sealed yet: ${result.unsealed}.`}
        </p>
      )}
      <Card>
        <Facts
          items={{
            "Newest seal": head
              ? <code>{head}</code>
              : "None. Run journal.maintain() from a scheduler.",
            "Not sealed": unsealedSince
              ? (
                <>
                  Entries since{" "}
                  <Time request={request} at={unsealedSince} />, which nothing protects yet
                </>
              )
              : "Nothing",
          }}
        />
      </Card>
      <Card title="Verify">
        {key
          ? (
            <Form c={request.c} form={form}>
              <FormFields form={form} />
              <button type="submit">Verify the journal</button>
            </Form>
          )
          : (
            <p>
              The console was given no <code>sealKey</code>. Run <code>journal.verify()</code>{" "}
              where the key is kept.
            </p>
          )}
      </Card>
    </>,
  );
}

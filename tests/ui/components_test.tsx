import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import * as v from "valibot";
import {
  Checkbox,
  createAuthz,
  createFormComponents,
  defineForm,
  FormField,
  FormFields,
  IfNotPerm,
  IfPerm,
  Paginate,
  PosternError,
} from "@postern/authz";
import { render } from "@postern/authz/testing";
import { policyWith, ruled, watched } from "../support/fixtures.ts";
import { bound, urlencoded } from "../support/forms.ts";

Deno.test("IfPerm and IfNotPerm show one side, as text, and never run the other", async () => {
  const access = ruled({}).for({ id: 1 });
  const Never = () => Promise.reject(new Error("a hidden child ran"));
  const page = (
    <p>
      <IfPerm access={access} permission="product.view" fallback={<Never />}>{"<a>"}</IfPerm>
      <IfPerm access={access} permission="supplier.add" fallback="<b>">
        <Never />
      </IfPerm>
      <IfNotPerm access={access} permission="supplier.add" fallback={Never}>
        {() => <i>c</i>}
      </IfNotPerm>
      <IfNotPerm access={access} permission="product.view" object={{ id: 1 }}>
        <Never />
      </IfNotPerm>
    </p>
  );
  assertEquals(await render(page), "<p>&lt;a&gt;&lt;b&gt;<i>c</i></p>");
  const missing = <IfPerm access={access} permission="product.view" object={undefined}>x</IfPerm>;
  await assertRejects(() => render(missing), PosternError, "expected an object");
});

Deno.test("fifty IfPerm in a list cost one store read", async () => {
  const { store, reads } = watched();
  const authz = createAuthz({ policy: policyWith(), store });
  await authz.grant({ to: { user: 1 }, permissions: ["product.change"], object: 7 });
  const access = authz.for({ id: 1 });
  const Row = ({ id }) => (
    <IfPerm access={access} permission="product.change" object={{ id }}>{id}</IfPerm>
  );
  assertEquals(
    await render(<ul>{Array.from({ length: 50 }, (_, id) => <Row key={id} id={id} />)}</ul>),
    "<ul>7</ul>",
  );
  assertEquals(reads.length, 1);
});

const definition = defineForm({
  schema: v.object({
    firstName: v.pipe(v.string(), v.trim(), v.minLength(2), v.maxLength(9)),
    email: v.optional(v.pipe(v.string(), v.email())),
    password: v.optional(v.string()),
    count: v.optional(v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(5)), 1),
    day: v.optional(v.pipe(v.date(), v.minValue(new Date("2026-01-01Z")))),
    at: v.optional(v.date()),
    notes: v.optional(v.string()),
    size: v.optional(v.picklist(["s", "m"])),
    colours: v.array(v.picklist(["red", "blue"])),
    urgent: v.optional(v.boolean()),
    terms: v.literal(true),
    next: v.optional(v.string()),
  }),
  fields: {
    firstName: { help: "As on your card", attributes: { autocomplete: "given-name" } },
    at: { widget: "datetime" },
    notes: { widget: "textarea" },
    urgent: { widget: "radio" },
    next: { widget: "hidden" },
  },
});

Deno.test("each widget takes its attributes from the schema", async () => {
  const values = {
    at: new Date("2026-07-01T12:00Z"),
    size: "m",
    colours: ["blue"],
    urgent: false,
    next: "/a",
    password: "x",
  };
  const html = await render(
    <FormFields form={definition.initial(values, { timeZone: "Europe/Paris" })} />,
  );
  const expected = [
    '<input type="text" name="firstName" id="id_firstName" required="" aria-describedby="id_firstName_help" minlength="2" maxlength="9" autocomplete="given-name"/>',
    '<input type="email" name="email" id="id_email"/>',
    '<input type="password" name="password" id="id_password"/>',
    '<input type="text" name="count" id="id_count" inputmode="numeric" value="1"/>',
    '<input type="date" name="day" id="id_day" min="2026-01-01"/>',
    '<input type="datetime-local" name="at" id="id_at" aria-describedby="id_at_help" value="2026-07-01T14:00"/>',
    '<textarea name="notes" id="id_notes">',
    '<option value="m" selected="">m</option>',
    '<select name="colours" id="id_colours" multiple=""><option value="red">red</option><option value="blue" selected="">',
    '<input type="radio" name="urgent" value="false" checked=""/> No',
    '<input type="checkbox" name="terms" id="id_terms" required=""/><label for="id_terms" class="check-label">Terms</label>',
    '</div><input type="hidden" name="next" value="/a"/>',
  ];
  for (const part of expected) assertStringIncludes(html, part);
});

Deno.test("a field with errors is wired up, and shows what was typed as text", async () => {
  const form = await bound(
    definition,
    urlencoded({ firstName: '"><script>alert(1)', count: "12abc", notes: "</textarea>" }),
  );
  assertEquals(
    await render(
      <FormField field={form.fields.firstName} tag="li" class="one-half" data-url="/x" />,
    ),
    '<li class="form-field form-field--required form-field--error one-half" data-url="/x">' +
      '<label for="id_firstName">First name</label>' +
      '<ul class="errorlist" id="id_firstName_errors"><li>Enter at most 9 characters.</li></ul>' +
      '<input type="text" name="firstName" id="id_firstName" required="" aria-invalid="true" ' +
      'aria-describedby="id_firstName_errors id_firstName_help" minlength="2" maxlength="9" ' +
      'autocomplete="given-name" value="&quot;&gt;&lt;script&gt;alert(1)"/>' +
      '<div id="id_firstName_help" class="form-field_help form-field__help">As on your card</div></li>',
  );
  assertStringIncludes(
    await render(<FormField field={form.fields.count} />),
    '<input type="text" name="count"',
  );
  assertStringIncludes(await render(<FormField field={form.fields.notes} />), "&lt;/textarea&gt;");
});

Deno.test("a checkbox's label may have markup, and an app replaces the template once", async () => {
  const { fields } = definition.initial();
  const terms = (
    <Checkbox field={fields.terms}>
      I accept the <a href="/terms">terms</a>
    </Checkbox>
  );
  assertStringIncludes(
    await render(terms),
    'class="check-label">I accept the <a href="/terms">terms</a></label>',
  );
  const own = createFormComponents({
    requiredClass: "must",
    template: ({ attributes, input, field }) => <p {...attributes}>{field.label}{input}</p>,
  });
  assertStringIncludes(
    await render(<own.FormFields form={{ fields }} />),
    '<p class="form-field must">First name<input',
  );
});

Deno.test("Paginate keeps the rest of the query, and hides the links that lead nowhere", async () => {
  const links = async (number, props = {}) => {
    const url = "javascript:alert(1)//?q=a%26b&tag=1&tag=2&page=9#top";
    const html = await render(<Paginate page={{ number, numPages: 9 }} url={url} {...props} />);
    return [...html.matchAll(/<li class="pagination__(\w+)">(?:<a href="([^"]*)"[^>]*>)?([^<]*)/g)]
      .map(([, kind, href = "", text]) =>
        `${kind} ${text} ${href.replace("?q=a%26b&amp;tag=1&amp;tag=2&amp;", "")}`.trim()
      );
  };
  assertEquals(await links(5), [
    "first First page=1",
    "previous Previous page=4",
    "status Page 5 of 9",
    "next Next page=6",
    "last Last page=9",
  ]);
  assertEquals(await links(9), [
    "first First page=1",
    "previous Previous page=8",
    "status Page 9 of 9",
  ]);
  const labels = { next: "»", last: "End", status: (a, b) => `${a}/${b}` };
  assertEquals(await links(1, { numbers: 1, labels, parameter: "p" }), [
    "status 1/9",
    "number 1 page=9&amp;p=1",
    "number 2 page=9&amp;p=2",
    "next » page=9&amp;p=2",
    "last End page=9&amp;p=9",
  ]);
});

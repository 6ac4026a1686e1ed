/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/* A field that picks a person by name without a script: a doubt comes back as radio buttons. */
import * as v from "valibot";
import { defineForm, type FieldOptions, type Id } from "../../mod.ts";
import { isSameId } from "../support/mod.ts";
import type { Child } from "./peer_types.ts";
import { type Doubt, identify, nameOfPerson, type Person } from "./people.ts";
import type { Viewer } from "./viewer.ts";

export const PERSON_FIELD: FieldOptions = {
  label: "Person",
  help: "A name, an email address or an id.",
  normalize: false,
};

const answerForm = defineForm({
  schema: v.object({ chosen: v.optional(v.string()) }),
  fields: { chosen: { normalize: false } },
});

export class PersonPicker {
  #doubt: Doubt | undefined;
  readonly #viewer: Viewer;

  constructor(viewer: Viewer) {
    this.#viewer = viewer;
  }

  /** The person, or else nothing, after `refuse` was told why. */
  async pick(text: string, refuse: (message: string) => void): Promise<Person | undefined> {
    const { c, people } = this.#viewer;
    const found = await identify(people, text, (await answerForm.bind(c)).data?.chosen);
    if ("id" in found) return found;
    this.#doubt = found;
    refuse(found.message);
  }

  /** For an id that was not typed: `refuse` is told if it is nobody's and has not been confirmed. */
  async confirm(id: string, refuse: (message: string) => void): Promise<void> {
    const { c, people, posted } = this.#viewer;
    if ((await people.search(id)).some((one) => isSameId(`${one.id}`, id))) return;
    const message = `Nobody is known by the id “${id}”. Check it, or confirm it below.`;
    this.#doubt = { message, options: [], unknown: id };
    if (!posted || (await answerForm.bind(c)).data?.chosen !== id) refuse(message);
  }

  /** The radio buttons, if there was a doubt. */
  get choices(): Child {
    const { options = [], unknown } = this.#doubt ?? {};
    const option = (id: Id, text: Child) => (
      <label>
        <input type="radio" name="chosen" value={`${id}`} /> {text}
      </label>
    );
    return (options.length > 0 || !!unknown) && (
      <fieldset class="postern-choices">
        <legend>Who do you mean?</legend>
        {options.map((one) =>
          option(
            one.id,
            <>
              {nameOfPerson(one)} <small>{one.email || `${one.id}`}</small>
            </>,
          )
        )}
        {unknown && option(
          unknown,
          <>
            Use <code>{unknown}</code> as a user id, though nobody is known by it
          </>,
        )}
      </fieldset>
    );
  }
}

import type { WriteOptions } from "../policy/mod.ts";
import { pageOf, type Reader, storeOf } from "../storage/mod.ts";
import {
  checkKeys,
  invalid,
  LIST_KEYS,
  type Listing,
  type ListOptions,
  PosternError,
  searchable,
  show,
  slugOf,
  toId,
  toSearch,
} from "../support/mod.ts";
import { type Directory, NOTHING, type Plan, write } from "./directory.ts";
import { toName } from "./input.ts";
import type { CatalogueName, Label } from "./views.ts";

/**
 * Options of listings that can be searched.
 * @internal
 */
export interface SearchOptions extends ListOptions {
  /** Text to look for, in any case. */
  readonly search?: string | undefined;
}

/** Labels for codenames. A codename works without one, and deleting one changes no permission. */
export interface Catalogue {
  /** Adds a label. The codename is made from it unless given; one that is taken is a conflict. */
  add(entry: WriteOptions & { readonly label: string; readonly codename?: string }): Promise<Label>;
  /** One entry, or `null`. */
  get(codename: string): Promise<Label | null>;
  /** Changes a label and keeps its codename. */
  rename(codename: string, label: string, options?: WriteOptions): Promise<Label>;
  /** Removes a label, if there is one. */
  delete(codename: string, options?: WriteOptions): Promise<void>;
  /** The entries, by codename. */
  list(options?: SearchOptions): Promise<Listing<Label>>;
}

function toLabel({ codename, label }: Label): Label {
  return { codename, label };
}

export function createCatalogue(directory: Directory, catalogue: CatalogueName): Catalogue {
  const find = async (reader: Reader, codename: string): Promise<Label | null> => {
    const where = { catalogue, codename: toId(codename, "codename") };
    const [row] = await reader.query({ table: "labels", where });
    return row ? toLabel(row) : null;
  };
  const put = (type: "label.add" | "label.change", label: Label): Plan<Label> => {
    const row = { catalogue, ...label, search: searchable(label.label, label.codename) };
    return {
      changes: [{ table: "labels", put: [row] }],
      event: { type, catalogue, label: toLabel(label) },
      result: label,
    };
  };

  return {
    async add(entry) {
      checkKeys(entry, ["label", "codename", "by"], `add to ${catalogue}`);
      const label = toName(entry.label, "label");
      const doing = `Cannot add ${show(label)} to ${catalogue}`;
      if (entry.codename === undefined && !slugOf(label)) {
        throw invalid(`${doing}: it has no letter or digit to make a codename from; give one`);
      }
      const codename = toId(entry.codename ?? slugOf(label), "codename");
      return await write(directory, entry, true, async (reader) => {
        const existing = await find(reader, codename);
        if (!existing) return put("label.add", { codename, label });
        if (existing.label === label) return { changes: [], result: existing };
        throw new PosternError(
          "conflict",
          `${doing}: ${show(existing.label)} has the codename ${show(codename)}; give another`,
        );
      });
    },
    get: async (codename) => await find(storeOf(directory), codename),
    async rename(codename, text, options = {}) {
      checkKeys(options, ["by"], "rename a label");
      const label = toName(text, "label");
      return await write(directory, options, true, async (reader) => {
        const existing = await find(reader, codename);
        if (existing) return put("label.change", { ...existing, label });
        throw new PosternError("not-found", `Cannot rename ${show(codename)}: not in ${catalogue}`);
      });
    },
    async delete(codename, options = {}) {
      checkKeys(options, ["by"], "delete a label");
      await write(directory, options, true, async (reader) => {
        const label = await find(reader, codename);
        return !label ? NOTHING : {
          changes: [{ table: "labels", delete: { catalogue, codename: label.codename } }],
          event: { type: "label.delete", catalogue, label },
          result: undefined,
        };
      });
    },
    async list(options = {}) {
      checkKeys(options, [...LIST_KEYS, "search"], `list ${catalogue}`);
      const search = toSearch(options.search);
      const query = { table: "labels", where: { catalogue }, search } as const;
      return await pageOf(storeOf(directory), query, options, toLabel);
    },
  };
}

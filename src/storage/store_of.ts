import { PosternError } from "../support/mod.ts";
import { ignoringCase } from "./spellings.ts";
import type { Backend } from "./store.ts";

export function storeOf({ backend }: { readonly backend: Backend | undefined }): Backend {
  if (backend) return ignoringCase(backend);
  throw new PosternError(
    "store",
    "There is no store: pass one to createAuthz, such as memoryStore()",
  );
}

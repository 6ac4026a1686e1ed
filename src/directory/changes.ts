import type { Grant, Group, ObjectRef } from "../policy/mod.ts";
import type { CatalogueName, CustomRole, Label, Membership, Profile } from "./views.ts";

/** A committed write, as `onChange` sees it. Later releases may add types. */
export type DirectoryChange =
  | { readonly type: "group.create"; readonly group: Group }
  | {
    readonly type: "group.update" | "group.move";
    readonly group: Group;
    readonly previous: Group;
  }
  | {
    readonly type: "group.delete";
    readonly group: Group;
    readonly deleted: readonly string[];
    /** The groups' grants, which went with them. Only in a policy with roles or parents. */
    readonly grants?: readonly Grant[];
  }
  | {
    readonly type: "member.add" | "member.remove";
    readonly group: Group;
    readonly members: readonly Membership[];
  }
  | { readonly type: "grant" | "revoke"; readonly grants: readonly Grant[] }
  | {
    readonly type: "setRoles";
    /** The roles that the grantee has there now. */
    readonly grants: readonly Grant[];
    /** Those that they lost. */
    readonly revoked: readonly Grant[];
  }
  | { readonly type: "role.create" | "role.delete"; readonly role: CustomRole }
  | { readonly type: "role.update"; readonly role: CustomRole; readonly previous: CustomRole }
  | {
    readonly type: "assign" | "unassign";
    readonly resource: string;
    readonly object: string;
    readonly group: string;
    readonly grants: readonly Grant[];
  }
  | { readonly type: "forget"; readonly resource: string; readonly object: string }
  | {
    readonly type: "forgetUser";
    readonly user: string;
    /** Set when only the user's grants on this object and beneath it went. */
    readonly within?: ObjectRef;
    /** The grants that went. Without `within`, only in a policy with roles or parents. */
    readonly grants?: readonly Grant[];
  }
  | { readonly type: "profile.set"; readonly profile: Profile; readonly previous: Profile | null }
  | { readonly type: "profile.delete"; readonly profile: Profile }
  | {
    readonly type: "label.add" | "label.change" | "label.delete";
    readonly catalogue: CatalogueName;
    readonly label: Label;
  };

import type { Staff } from "../model.ts";

export interface DemoUser extends Staff {
  readonly label: string;
  readonly about: string;
}

const acme = { tenant: "acme", timeZone: "Europe/Paris" };

export const USERS: readonly DemoUser[] = [
  { ...acme, id: "admin", label: "Administrator", superuser: true, about: "A superuser" },
  { ...acme, id: "manager", label: "Stock manager", about: "Adds, changes and deletes products" },
  { ...acme, id: "buyer", label: "Buyer", about: "Adds products, and changes shared ones" },
  { ...acme, id: "seller", label: "Seller", about: "Sells what is in stock" },
  { ...acme, id: "sales-lead", label: "Sales lead", about: "Administers the Sales groups only" },
  {
    ...acme,
    id: "auditor",
    label: "Auditor",
    timeZone: "Asia/Kolkata",
    about: "Reads the journal",
  },
  { ...acme, id: "leaver", label: "Former employee", active: false, about: "Is denied everything" },
  { id: "partner", tenant: "globex", label: "Partner", about: "Belongs to another tenant" },
];

export function findUser(id: string | undefined): DemoUser | null {
  return USERS.find((user) => user.id === id) ?? null;
}

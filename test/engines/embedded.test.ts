import { describe } from "vitest";
import { ledgerContract } from "./contract.js";

describe("the ledger's contract on the embedded engine", () => void ledgerContract("embedded", 1));

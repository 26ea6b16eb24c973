import { agreeWithOracle } from "./many-networks.js";

agreeWithOracle(0);

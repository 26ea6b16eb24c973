/** Where parts report to the operator. The command line supplies one that writes to stderr. */
export interface Log {
  info(message: string): void;
  warn(message: string): void;
}

import type { Socket } from "node:net";

/**
 * Has a socket give out its data a slice in each turn of the event loop. Left to flow, it gives
 * megabytes in one turn, and for seconds nothing is committed and no verdict reaches a router.
 */
export class SlicedReading {
  private isHeld = false;
  private hasHadTurn = false;

  constructor(
    private readonly socket: Socket,
    private readonly sliceBytes: number,
  ) {
    socket.on("readable", () => this.read());
  }

  /** Meanwhile TCP makes the sender keep its messages. */
  hold(isHeld: boolean): void {
    const isLetGo = this.isHeld && !isHeld;
    this.isHeld = isHeld;
    if (isLetGo) this.readNextTurn();
  }

  private read(): void {
    if (this.isHeld || this.hasHadTurn || this.socket.destroyed) return;
    const size = Math.min(this.sliceBytes, this.socket.readableLength);
    if (size > 0) this.readNextTurn();
    // With nothing there, this asks for more or finds the end.
    this.socket.read(size > 0 ? size : undefined);
  }

  private readNextTurn(): void {
    if (this.hasHadTurn) return;
    this.hasHadTurn = true;
    setImmediate(() => {
      this.hasHadTurn = false;
      this.read();
    });
  }
}

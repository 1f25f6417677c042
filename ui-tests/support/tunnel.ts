import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A loopback port forwarded to the server, which a test can cut as a dropped tunnel would be. */
export class Tunnel {
  url;
  /** What has crossed it, both ways together. */
  bytes = 0;
  /** How long each byte is held, in each direction. */
  delayMs = 0;
  private up = true;
  private sockets = new Set();
  private listener;

  async open(port) {
    this.listener = createServer(client => {
      if (!this.up) return client.destroy();
      const upstream = connect(port, '127.0.0.1');
      for (const [from, to] of [
        [client, upstream],
        [upstream, client]
      ]) {
        this.sockets.add(from);
        const later = step => (this.delayMs ? setTimeout(step, this.delayMs) : step());
        from.setNoDelay().on('error', () => {});
        from.on('close', () => (this.sockets.delete(from), later(() => to.end())));
        from.on('data', data => ((this.bytes += data.length), later(() => to.write(data))));
      }
    }).listen(0, '127.0.0.1');
    await once(this.listener, 'listening');
    this.url = `http://127.0.0.1:${this.listener.address().port}`;
    return this;
  }

  cut() {
    this.up = false;
    for (const socket of this.sockets) socket.destroy();
  }

  mend() {
    this.up = true;
  }

  close() {
    this.cut();
    this.listener.close();
  }
}

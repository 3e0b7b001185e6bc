package org.mcvideo.server.http;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import org.mcvideo.runtime.Loop;

/** A body that is written piece by piece, each when the socket has taken the one before. */
final class BodyStream extends OutputStream {
  /** The client has closed its connection or has stalled, which is no bug of ours. */
  static final class ClientGone extends IOException {
    private static final long serialVersionUID = 1;
  }

  private final Connection connection;
  private final Loop loop;
  private final ByteArrayOutputStream piece = new ByteArrayOutputStream();
  private boolean closed;

  BodyStream(Connection connection, Loop loop) {
    this.connection = connection;
    this.loop = loop;
  }

  @Override
  public void write(int value) throws IOException {
    write(new byte[] {(byte) value}, 0, 1);
  }

  @Override
  public void write(byte[] bytes, int offset, int length) throws IOException {
    for (int done = 0; done < length; ) {
      int part = Math.min(length - done, Connection.PIECE - piece.size());
      piece.write(bytes, offset + done, part);
      done += part;
      if (piece.size() == Connection.PIECE) {
        flush();
      }
    }
  }

  @Override
  public void flush() throws IOException {
    byte[] bytes = piece.toByteArray();
    piece.reset();
    if (bytes.length == 0) {
      return;
    }
    if (closed) {
      throw new IOException("the body has ended");
    }
    var taken = new CompletableFuture<Boolean>();
    loop.execute(() -> connection.stream(bytes, taken));
    try {
      if (!taken.get()) {
        throw new ClientGone();
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new ClientGone();
    } catch (ExecutionException e) {
      throw new IOException(e);
    }
  }

  @Override
  public void close() throws IOException {
    if (!closed) {
      flush();
      closed = true;
      loop.execute(connection::endBody);
    }
  }
}

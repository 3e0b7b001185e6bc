package org.mcvideo.server.http;

import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.codec.http.HttpResponseEncoder;
import io.netty.handler.ssl.SslHandler;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.Optional;
import java.util.function.Supplier;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Loops;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.sip.message.Syntax;

/** A port that takes HTTP or HTTPS. One loop reads and writes all its connections. */
public final class HttpListener implements AutoCloseable {
  private final Loop loop;
  private final Connections connections;
  private final Channel listening;
  private final InetSocketAddress address;

  /**
   * Returns once the port is bound.
   *
   * @param tls is asked for each connection, so that a renewed certificate is used at once
   * @param handler runs on the loop, and must pass all that blocks to a {@link Lane}
   */
  public HttpListener(
      InetSocketAddress wanted,
      Supplier<Optional<SSLContext>> tls,
      Handler handler,
      Loops loops,
      Metrics metrics)
      throws IOException {
    loop = loops.newLoop("http");
    connections = new Connections(metrics);
    ChannelFuture bound =
        loop.tcpServer()
            .childOption(ChannelOption.ALLOW_HALF_CLOSURE, true)
            .childHandler(
                new ChannelInitializer<SocketChannel>() {
                  @Override
                  protected void initChannel(SocketChannel channel) {
                    accept(channel, tls.get(), handler);
                  }
                })
            .bind(wanted);
    try {
      loops.await(bound);
    } catch (IOException e) {
      throw new IOException(
          "cannot listen for HTTP on " + Syntax.hostPort(wanted) + ": " + e.getMessage(), e);
    }
    listening = bound.channel();
    address = (InetSocketAddress) listening.localAddress();
  }

  private void accept(SocketChannel channel, Optional<SSLContext> tls, Handler handler) {
    if (tls.isPresent()) {
      SSLEngine engine = tls.get().createSSLEngine();
      engine.setUseClientMode(false);
      var secure = new SslHandler(engine);
      secure.setHandshakeTimeoutMillis(0); // The deadline of the first request covers it.
      channel.pipeline().addLast(secure);
    }
    channel
        .pipeline()
        .addLast(
            RequestReader.newDecoder(),
            new HttpResponseEncoder(),
            new Connection(channel, loop, connections, handler));
  }

  public InetSocketAddress address() {
    return address;
  }

  /** The sockets close on the loop, at the latest when that is closed. */
  @Override
  public void close() {
    loop.execute(
        () -> {
          listening.close();
          connections.closeAll();
        });
  }
}

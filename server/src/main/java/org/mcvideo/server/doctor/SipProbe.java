package org.mcvideo.server.doctor;

import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.handler.ssl.SslHandler;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.runtime.ThreadLoops;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.sip.Dns;
import org.mcvideo.sip.Hop;
import org.mcvideo.sip.NextHops;
import org.mcvideo.sip.UserAgent;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.ListeningPoint;
import org.slf4j.LoggerFactory;

/**
 * The server's own SIP stack, on the server's addresses and with its certificate, but on free
 * ports. So DNS and TLS give what they would give the server. Its methods block.
 */
final class SipProbe implements AutoCloseable {
  private final ServerSettings settings;
  private final Duration patience;
  private final ThreadLoops loops = new ThreadLoops();
  private final Loop loop = loops.newLoop("doctor");
  private final UserAgent agent;
  private final List<ListeningPoint> points = new ArrayList<>();

  /** The stack makes up a 408 or 503 for a failure. Only those in these Call-IDs were received. */
  private final Set<String> answered = ConcurrentHashMap.newKeySet();

  SipProbe(ServerSettings settings, Duration patience) {
    this.settings = settings;
    this.patience = patience;
    agent =
        new UserAgent(loop, new Metrics(), (flow, names) -> false, settings.sip().sessionExpires());
    agent.tap(
        (sent, flow, callId, bytes) -> {
          if (!sent) {
            answered.add(callId);
          }
        });
    settings.sip().tls().ifPresent(agent::useTls);
    for (ServerSettings.Listen listen : settings.sip().listen()) {
      try {
        points.add(
            agent.listen(
                new InetSocketAddress(listen.address().getAddress(), 0),
                listen.address().getAddress(),
                listen.tlsPort().map(port -> 0),
                loops));
      } catch (IOException e) {
        LoggerFactory.getLogger(SipProbe.class)
            .debug("the check of the listen addresses reports", e);
      }
    }
  }

  List<ListeningPoint> points() {
    return points;
  }

  private String identity() {
    return settings.participates()
        ? settings.identities().participating()
        : settings.identities().controlling();
  }

  Dns.Found locate(SipUri uri) throws IOException {
    return new Dns(settings.sip().dnsServer())
        .locate(uri, NextHops.transports(settings.sip().tls().isPresent()));
  }

  /** From the address that the server would choose: on loopback only if the target is. */
  Optional<Flow> flowTo(Dns.Target target) {
    return target.flowFrom(points);
  }

  Optional<Flow> udpFlow(InetSocketAddress remote) {
    return points.stream()
        .filter(point -> Addresses.hasRoute(point.address().getAddress(), remote.getAddress()))
        .findFirst()
        .map(point -> new Flow(Flow.Transport.UDP, point, remote));
  }

  /** The final response, if one came in time. */
  Optional<SipResponse> options(Flow flow) {
    SipRequest options =
        SipRequest.of("OPTIONS", flow.remoteUri())
            .plus("From", "<" + identity() + ">")
            .plus("To", "<" + flow.remoteUri() + ">");
    var outcome = new CompletableFuture<Optional<SipResponse>>();
    loop.execute(
        () ->
            agent.send(
                options,
                Hop.direct(flow),
                response ->
                    outcome.complete(
                        Optional.of(response)
                            .filter(
                                it ->
                                    it.header("Call-ID").filter(answered::contains).isPresent()))));
    return outcome
        .completeOnTimeout(Optional.empty(), patience.toMillis(), TimeUnit.MILLISECONDS)
        .join();
  }

  /** The names that the peer of an open TLS flow has proved. */
  List<String> certifiedNames(Flow flow) {
    return loop.submit(() -> agent.certifiedNames(flow)).join();
  }

  /** Connects once more, since the stack does not say why a connection or a handshake failed. */
  Optional<Throwable> connectionFailure(Flow flow) {
    var failure = new CompletableFuture<Optional<Throwable>>();
    InetSocketAddress remote = flow.remote();
    ChannelFuture connecting =
        loop.tcpClient()
            .handler(
                new ChannelInitializer<>() {
                  @Override
                  protected void initChannel(Channel channel) {
                    if (flow.transport() == Flow.Transport.TLS) {
                      SslHandler tls =
                          settings
                              .sip()
                              .tls()
                              .orElseThrow()
                              .connect(channel, remote.getHostString(), remote.getPort());
                      tls.handshakeFuture()
                          .addListener(done -> failure.complete(Optional.ofNullable(done.cause())));
                      channel.pipeline().addLast(tls, new Quiet());
                    }
                  }
                })
            .connect(remote, new InetSocketAddress(flow.local().address().getAddress(), 0));
    connecting.addListener(
        done -> {
          if (!done.isSuccess() || flow.transport() != Flow.Transport.TLS) {
            failure.complete(Optional.ofNullable(done.cause()));
          }
        });
    Optional<Throwable> cause =
        failure
            .completeOnTimeout(
                Optional.of(new TimeoutException()), patience.toMillis(), TimeUnit.MILLISECONDS)
            .join();
    connecting.channel().close();
    return connecting.cause() == null ? cause : Optional.of(connecting.cause());
  }

  /** The handshake's future has the failure; Netty would also log it. */
  private static final class Quiet extends ChannelInboundHandlerAdapter {
    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
      context.close();
    }
  }

  @Override
  public void close() {
    loop.execute(agent::close);
    loops.close();
  }
}

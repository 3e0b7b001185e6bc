package org.mcvideo.sip;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Executor;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Loops;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.runtime.Printable;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.message.UnreadableBodyException;
import org.mcvideo.sip.transport.Carrier;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.HandOff;
import org.mcvideo.sip.transport.Limits;
import org.mcvideo.sip.transport.ListeningPoint;
import org.mcvideo.sip.transport.Tap;
import org.mcvideo.sip.transport.Tls;
import org.mcvideo.sip.transport.WireCarrier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A SIP endpoint on one loop: it gives each request to its dialog, or else to the servlet. */
public final class UserAgent {
  static final String ALLOW =
      "INVITE, ACK, CANCEL, BYE, OPTIONS, UPDATE, PRACK, INFO, MESSAGE, REFER, REGISTER, PUBLISH,"
          + " SUBSCRIBE, NOTIFY";

  private static final Logger LOG = LoggerFactory.getLogger(UserAgent.class);
  private static final List<String> EXTENSIONS =
      List.of(
          "timer",
          "100rel",
          "tdialog",
          "norefersub",
          "multiple-refer",
          "recipient-list-invite",
          "resource-priority");

  private final Loop loop;
  private final Metrics metrics;
  private final TrustedPeers trustedPeers;
  private final Duration sessionExpires;
  private final WireCarrier wire;
  private final HandOff handOff;

  /** By our own tag, which is unique. */
  private final Map<String, Dialog> dialogs = new HashMap<>();

  private SipServlet servlet = new SipServlet() {};

  /** Says whose assertions count. */
  public interface TrustedPeers {
    /** {@code certifiedNames} are those that the peer proved over TLS. */
    boolean contain(Flow flow, List<String> certifiedNames);
  }

  public UserAgent(Loop loop, Metrics metrics, TrustedPeers trustedPeers, Duration sessionExpires) {
    this.loop = loop;
    this.metrics = metrics;
    this.trustedPeers = trustedPeers;
    this.sessionExpires = sessionExpires;
    var receiver = new Receiver();
    wire = new WireCarrier(loop, metrics, receiver);
    handOff = new HandOff(loop, receiver);
    metrics.gauge("mcvideo_sip_dialogs", dialogs::size);
  }

  /**
   * Serves this process's own requests, and has those from the wire wait until {@link #serve}. Call
   * it before {@link #listen}.
   */
  public void serveLocally(SipServlet handler) {
    servlet = handler;
    wire.setPaused(true);
  }

  /** Sets the servlet. Call it before {@link #listen}, or on the loop. */
  public void serve(SipServlet handler) {
    servlet = handler;
    wire.setPaused(false);
  }

  public void tap(Tap observer) {
    wire.tap(observer);
  }

  public void limit(Limits limits) {
    wire.limit(limits);
  }

  /** Has {@code gate} run each sending to the wire, in order. */
  public void sendThrough(Executor gate) {
    wire.sendThrough(gate);
  }

  /** Enables TLS. Call it before {@link #listen}. */
  public void useTls(Tls tls) {
    wire.useTls(tls);
  }

  /** Listens on UDP and TCP, and on TLS if given a port. Call it from outside the loop. */
  public ListeningPoint listen(
      InetSocketAddress address, InetAddress advertised, Optional<Integer> tlsPort, Loops loops)
      throws IOException {
    return wire.listen(address, advertised, tlsPort, loops);
  }

  /** Listens for TLS alone, under a key of this point's own. Call it from outside the loop. */
  public void listenPrivately(ListeningPoint point, Tls key, Loops loops) throws IOException {
    wire.listenPrivately(point, key, loops);
  }

  public boolean isConnected(Flow flow) {
    return wire.isConnected(flow);
  }

  /** Ends every dialog with a peer that is known to be gone, and sends it nothing. */
  public void abandon(Flow peer) {
    String hostPort = "@" + Syntax.hostPort(peer.remote()) + ";";
    dialogs.values().stream()
        .filter(
            dialog ->
                dialog.flow().equals(peer)
                    || (dialog.flow().local().equals(peer.local())
                        && dialog.target().contains(hostPort)))
        .toList()
        .forEach(dialog -> dialog.usage().onPeerLost());
    wire.disconnect(peer);
  }

  public List<String> certifiedNames(Flow flow) {
    return wire.certifiedNames(flow);
  }

  /** Shows each message on the wire once: true with one that is sent, false with one received. */
  public void trace(BiConsumer<Boolean, SipMessage<?>> observer) {
    wire.trace(observer);
  }

  /** Reports each connection that closes. */
  public void onDisconnect(Consumer<Flow> observer) {
    wire.onDisconnect(observer);
  }

  public Loop loop() {
    return loop;
  }

  public void close() {
    wire.close();
  }

  /** Sends a request outside a dialog. It needs From and To; the final response is reported. */
  public void send(SipRequest request, Hop hop, Consumer<SipResponse> outcome) {
    new Dialog(this, request, hop)
        .send(
            request,
            response -> {
              if (response.isFinal()) {
                outcome.accept(response);
              }
            });
  }

  /**
   * The flow to a Contact or Route URI learnt on {@code learnt}. An open connection is reused. The
   * URI can choose the port and transport; it can name another host only if a trusted peer routes
   * us there. So a client behind a NAT stays reachable, and nobody can aim us at a third party.
   */
  public Flow flowTo(String uri, Flow learnt, boolean isRoute) {
    Optional<SipUri> target = SipUri.parse(uri);
    Optional<InetAddress> host = target.flatMap(t -> Syntax.ipLiteral(t.host()));
    if (learnt.isHandOff() || target.isEmpty() || host.isEmpty()) {
      return learnt;
    }
    boolean sameHost = host.get().equals(learnt.remote().getAddress());
    boolean routed =
        isRoute
            && isTrusted(learnt)
            && host.get().getClass() == learnt.local().advertised().getClass();
    if (sameHost ? wire.isConnected(learnt) : !routed) {
      return learnt;
    }
    // What began on TLS stays on TLS.
    Flow.Transport transport =
        learnt.transport() == Flow.Transport.TLS
            ? Flow.Transport.TLS
            : Flow.Transport.of(target.get(), learnt.transport()).orElse(learnt.transport());
    int port = target.get().port() == 0 ? transport.defaultPort() : target.get().port();
    return new Flow(
        transport,
        learnt.local(),
        new InetSocketAddress(sameHost ? learnt.remote().getAddress() : host.get(), port));
  }

  static SipResponse capabilities() {
    return SipResponse.of(200)
        .plus("Allow", ALLOW)
        .plus("Supported", String.join(", ", EXTENSIONS))
        .plus("Accept", "application/sdp, multipart/mixed");
  }

  Duration sessionExpires() {
    return sessionExpires;
  }

  Carrier carrier(Flow flow) {
    return flow.isHandOff() ? handOff : wire;
  }

  boolean isTrusted(Flow flow) {
    return flow.isHandOff() || trustedPeers.contain(flow, certifiedNames(flow));
  }

  void add(Dialog dialog) {
    dialogs.put(dialog.localTag(), dialog);
  }

  void remove(Dialog dialog) {
    dialogs.remove(dialog.localTag());
  }

  /** For a worker: runs the rest of a request's handling on the loop, as {@link #handle} does. */
  public Executor resuming(IncomingRequest incoming) {
    return step -> loop.execute(() -> handle(incoming, step));
  }

  /** Runs a handler, so that the request is answered whatever it throws. */
  public void handle(IncomingRequest incoming, Runnable handler) {
    try {
      handler.run();
    } catch (UnreadableBodyException e) {
      metrics.counter("mcvideo_sip_dropped_total", "reason", "protection").increment();
      LOG.info(
          "refused {} from {}: {}",
          incoming.request().method(),
          incoming.flow(),
          Printable.of(e.detail()));
      incoming.respond(e.status(), String.valueOf(e.getMessage()));
    } catch (MalformedException e) {
      metrics.counter("mcvideo_sip_dropped_total", "reason", "malformed").increment();
      LOG.info(
          "malformed {} from {}: {}",
          incoming.request().method(),
          incoming.flow(),
          Printable.of(e.getMessage()));
      incoming.respond(400, Printable.of(e.getMessage()));
    } catch (RuntimeException | StackOverflowError e) {
      loop.fault(e);
      incoming.respond(500);
    }
  }

  private void dispatch(IncomingRequest incoming) {
    SipRequest request = incoming.request();
    List<String> unknown =
        request.headers().values("Require").stream()
            .filter(tag -> !EXTENSIONS.contains(tag.toLowerCase(Locale.ROOT)))
            .toList();
    if (!unknown.isEmpty()) {
      incoming.respond(SipResponse.of(420).plus("Unsupported", String.join(", ", unknown)));
    } else if (!request.tag("To").isEmpty() && !request.is("REGISTER")) {
      find(request, incoming.flow())
          .ifPresentOrElse(dialog -> dialog.receive(incoming), () -> incoming.respond(481));
    } else if (request.number("Max-Forwards").orElse(1L) == 0 && !request.is("OPTIONS")) {
      incoming.respond(483);
    } else {
      toServlet(incoming);
    }
  }

  private void toServlet(IncomingRequest incoming) {
    switch (incoming.request().method()) {
      case "INVITE" -> {
        incoming.onCancel(() -> incoming.respond(487));
        Dialog.validate(incoming.request());
        if (SessionTimer.admits(incoming)) {
          servlet.doInvite(incoming);
        }
      }
      case "SUBSCRIBE" -> {
        Dialog.validate(incoming.request());
        incoming.request().required("Event");
        servlet.doSubscribe(incoming);
      }
      case "PUBLISH" -> {
        incoming.request().required("Event");
        servlet.doPublish(incoming);
      }
      case "REGISTER" -> servlet.doRegister(incoming);
      case "MESSAGE" -> servlet.doMessage(incoming);
      case "REFER" -> {
        if (incoming.request().header("Contact").isPresent()) {
          Dialog.validate(incoming.request());
        }
        servlet.doRefer(incoming);
      }
      case "OPTIONS" -> servlet.doOptions(incoming);
      case "BYE", "UPDATE", "INFO", "PRACK", "NOTIFY" -> incoming.respond(481);
      default -> incoming.respond(SipResponse.of(501).plus("Allow", ALLOW));
    }
  }

  private Optional<Dialog> find(SipRequest request, Flow flow) {
    return Optional.ofNullable(dialogs.get(request.tag("To")))
        .filter(dialog -> dialog.matches(request, flow));
  }

  private final class Receiver implements Carrier.Receiver {
    @Override
    public void onRequest(Carrier.ServerTransaction transaction) {
      var incoming = new IncomingRequest(transaction, isTrusted(transaction.flow()));
      handle(incoming, () -> dispatch(incoming));
    }

    @Override
    public boolean isTrusted(Flow flow) {
      return UserAgent.this.isTrusted(flow);
    }

    @Override
    public boolean isInUse(Flow flow) {
      return servlet.isInUse(flow);
    }

    @Override
    public boolean hasDialog(String localTag) {
      return dialogs.containsKey(localTag);
    }

    @Override
    public boolean mayBeUrgent(byte[] request) {
      return servlet.mayBeUrgent(request);
    }

    @Override
    public int dialogs() {
      return dialogs.size();
    }

    @Override
    public boolean isUrgent(Carrier.ServerTransaction request) {
      return servlet.isUrgent(new IncomingRequest(request, isTrusted(request.flow())));
    }

    @Override
    public void onAck(SipRequest ack, Flow flow) {
      find(ack, flow).ifPresent(dialog -> dialog.usage().onAck(ack));
    }

    @Override
    public void onRepeatedAnswer(SipResponse response) {
      Dialog dialog = dialogs.get(response.tag("From"));
      if (dialog != null) {
        dialog.acknowledgeAgain(response);
      }
    }
  }
}

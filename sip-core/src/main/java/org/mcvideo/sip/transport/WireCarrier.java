package org.mcvideo.sip.transport;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import gov.nist.javax.sip.header.Via;
import gov.nist.javax.sip.message.SIPRequest;
import gov.nist.javax.sip.message.SIPResponse;
import io.netty.util.NetUtil;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Executor;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Loops;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.runtime.Printable;
import org.mcvideo.runtime.RateLimit;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.message.UnsupportedException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Real SIP: matches messages to JAIN-SIP transactions, and answers or counts what is malformed. */
public final class WireCarrier implements Carrier {
  private static final Logger LOG = LoggerFactory.getLogger(WireCarrier.class);

  private final Loop loop;
  private final Metrics metrics;
  private final Carrier.Receiver receiver;
  private final JainStack stack;
  private final Sockets sockets;
  private final Map<String, JainClientTransaction> clients = new HashMap<>();
  private final ServerTransactions servers;
  private final Intake intake;
  private final RateLimit<String> logRate;
  private Tap tap = (sent, flow, callId, bytes) -> {};
  private final Connections accepted;

  private BiConsumer<Boolean, SipMessage<?>> trace = (sent, message) -> {};

  public WireCarrier(Loop loop, Metrics metrics, Carrier.Receiver receiver) {
    this.loop = loop;
    this.metrics = metrics;
    this.receiver = receiver;
    stack = new JainStack(loop);
    logRate = new RateLimit<>(loop);
    servers =
        new ServerTransactions(
            loop,
            stack,
            metrics.histogram("mcvideo_call_setup_seconds"),
            this::writeResponse,
            response -> trace.accept(true, response));
    intake =
        new Intake(
            loop,
            metrics,
            receiver,
            servers,
            new Intake.Transactions() {
              @Override
              public void serve(RawMessage request, Flow flow, RequestKey key) {
                receiveRequest(request, flow, key);
              }

              @Override
              public void write(byte[] response, Flow flow) {
                sockets.send(response, flow, () -> count("unsendable"));
              }
            });
    accepted = new Connections(loop, metrics, receiver);
    sockets =
        new Sockets(
            loop,
            accepted,
            new Sockets.Handler() {
              @Override
              public void onMessage(RawMessage message, Flow flow) {
                if (message.isResponse()) {
                  receiveResponse(message, flow);
                } else {
                  intake.offer(message, flow);
                }
              }

              @Override
              public void onUnframed(StreamFramer.Unframed failure, Flow flow) {
                refuse(
                    failure.head(),
                    flow,
                    new UnsupportedException(failure.status(), failure.cause(), Headers.NONE));
              }
            });
    metrics.gauge("mcvideo_sip_transactions", () -> clients.size() + servers.size());
  }

  /** Call it from outside the loop. */
  public ListeningPoint listen(
      InetSocketAddress address, InetAddress advertised, Optional<Integer> tlsPort, Loops loops)
      throws IOException {
    return sockets.listen(address, advertised, tlsPort, loops);
  }

  public void listenPrivately(ListeningPoint point, Tls key, Loops loops) throws IOException {
    sockets.listenPrivately(point, key, loops);
  }

  public void disconnect(Flow flow) {
    sockets.disconnect(flow);
  }

  public void setPaused(boolean paused) {
    intake.setPaused(paused);
  }

  public void tap(Tap observer) {
    tap = observer;
  }

  /** Our own messages spell the header in one way, near their start. */
  private void tapSent(byte[] bytes, Flow flow) {
    String text = new String(bytes, ISO_8859_1);
    int start = text.indexOf("\nCall-ID: ") + "\nCall-ID: ".length();
    tap.onMessage(true, flow, text.substring(start, text.indexOf('\r', start)), bytes);
  }

  public void limit(Limits limits) {
    intake.limits = limits;
    accepted.limits = limits;
  }

  public void sendThrough(Executor gate) {
    sockets.gate = gate;
  }

  public void useTls(Tls tls) {
    sockets.tls = tls;
  }

  public List<String> certifiedNames(Flow flow) {
    return sockets.certifiedNames(flow);
  }

  /** Shows each message once: true with one that is sent, false with one that is received. */
  public void trace(BiConsumer<Boolean, SipMessage<?>> observer) {
    trace = observer;
  }

  public void onDisconnect(Consumer<Flow> observer) {
    sockets.onDisconnect = observer;
  }

  public boolean isConnected(Flow flow) {
    return sockets.isConnected(flow);
  }

  public void close() {
    stack.stopTimers();
    servers.stop();
    intake.stop();
    sockets.close();
  }

  @Override
  public Carrier.ClientTransaction send(
      SipRequest request, Flow flow, Consumer<SipResponse> responses) {
    return send(request, flow, flow, responses);
  }

  @Override
  public Carrier.ClientTransaction send(
      SipRequest request, Flow flow, Flow spare, Consumer<SipResponse> responses) {
    var outgoing = new OutgoingRequest(this, loop, request, flow, spare, responses);
    try {
      outgoing.start();
    } catch (MalformedException e) {
      // The target or route came from a peer, and JAIN-SIP cannot read it.
      LOG.warn("cannot send {} to {}: {}", request.method(), flow, e.getMessage());
      loop.execute(() -> responses.accept(SipResponse.of(503)));
    }
    return outgoing;
  }

  @Override
  public Runnable acknowledge(SipRequest ack, Flow flow) {
    byte[] bytes = withVia(ack, flow, newBranch()).encode();
    Runnable send = () -> write(bytes, flow);
    trace.accept(true, ack);
    send.run();
    return send;
  }

  static String newBranch() {
    return "z9hG4bK" + Syntax.randomToken();
  }

  static SipRequest withVia(SipRequest request, Flow flow, String branch) {
    String via =
        "SIP/2.0/" + flow.transport() + " " + flow.sentBy() + ";branch=" + branch + ";rport";
    return request.with(Headers.NONE.plus("Via", via).plus(request.headers()), request.body());
  }

  JainClientTransaction transact(
      SipRequest request, Flow flow, Flow spare, String branch, Consumer<SipResponse> responses) {
    SipRequest complete = withVia(request, flow, branch);
    SIPRequest parsed = JainMessages.request(complete);
    JainMessages.route(complete, parsed);
    byte[] encoded = complete.encode();
    parsed.setApplicationData(encoded);
    String key = branch + request.method();
    var delivery =
        new Delivery(
            sockets,
            encoded,
            spare,
            used -> tapSent(encoded, used),
            () -> Optional.ofNullable(clients.get(key)).ifPresent(failed -> failed.fail(503)));
    var channel =
        new JainChannel(
            stack,
            flow,
            bytes -> {
              Flow open =
                  flow.transport() == Flow.Transport.UDP || sockets.isConnected(flow)
                      ? flow
                      : spare;
              if (Arrays.equals(bytes, encoded)) {
                delivery.send(open);
              } else {
                write(bytes, open); // The ACK of a refusal.
              }
            });
    var transaction =
        new JainClientTransaction(
            stack,
            channel,
            response -> {
              delivery.stop();
              responses.accept(response);
            },
            () -> clients.remove(key));
    clients.put(key, transaction);
    trace.accept(true, complete);
    transaction.start(parsed);
    return transaction;
  }

  void onUnsendable(SipRequest request, Flow flow) {
    count("unsendable");
    if (logRate.allows("unsendable", 5)) {
      LOG.warn(
          "cannot send {} to {}: call-id={}",
          request.method(),
          flow,
          Printable.of(request.callId()));
    }
  }

  private void writeResponse(byte[] bytes, Flow flow) {
    tapSent(bytes, flow);
    sockets.send(
        bytes,
        flow,
        new Sockets.Outcome() {
          @Override
          public void onFailure() {
            count("unsendable");
          }

          @Override
          public Flow instead(Flow closed) {
            return RequestKey.of(new RawMessage(bytes).headers(), closed).newConnection(closed);
          }
        });
  }

  private void write(byte[] bytes, Flow flow) {
    tapSent(bytes, flow);
    sockets.send(bytes, flow, () -> count("unsendable"));
  }

  private void receiveRequest(RawMessage raw, Flow flow, RequestKey key) {
    tap.onMessage(false, flow, raw.headers().first("Call-ID").orElse(""), raw.bytes());
    SipRequest request;
    SIPRequest parsed;
    try {
      request = (SipRequest) raw.message();
      parsed = JainMessages.request(request);
    } catch (MalformedException e) {
      refuse(raw, flow, e);
      return;
    }
    onRequest(stamp(request, parsed.getTopmostVia(), flow), parsed, flow, key);
  }

  private void receiveResponse(RawMessage raw, Flow flow) {
    tap.onMessage(false, flow, raw.headers().first("Call-ID").orElse(""), raw.bytes());
    SipResponse response;
    SIPResponse parsed;
    try {
      response =
          (SipResponse)
              raw.message(
                  (String cause) ->
                      LOG.info(
                          "ignoring the body of a response from {}: {}",
                          flow,
                          Printable.of(cause)));
      parsed = JainMessages.response(response);
    } catch (MalformedException e) {
      refuse(raw, flow, e);
      return;
    }
    onResponse(response, parsed, flow);
  }

  /** Answers statelessly, at the source address if the Via may be what is broken. */
  private void refuse(RawMessage raw, Flow flow, MalformedException flaw) {
    String cause = String.valueOf(flaw.getMessage());
    count("malformed");
    LOG.info("malformed SIP from {}: {}", flow, Printable.of(cause));
    if (!raw.isResponse()
        && !raw.startLine().startsWith("ACK ")
        && raw.headers().first("Via").isPresent()) {
      SipResponse response =
          flaw instanceof UnsupportedException unsupported
              ? unsupported.response(flow.sentBy())
              : SipResponse.of(400).warning(flow.sentBy(), cause);
      RequestKey key = RequestKey.of(raw.headers(), flow);
      // RFC 3261 8.2.7: a retransmission gets the same tag.
      write(
          response.to(raw.headers(), Integer.toHexString(key.path().hashCode())).encode(),
          flaw instanceof UnsupportedException ? key.replyFlow(flow) : flow);
    }
  }

  private void onResponse(SipResponse response, SIPResponse parsed, Flow flow) {
    String method = parsed.getCSeq().getMethod();
    JainClientTransaction transaction = clients.get(parsed.getTopmostVia().getBranch() + method);
    if (response.headers().values("Via").size() > 1) {
      count("stray_response"); // RFC 3261 8.1.3.3
    } else if (response.isSuccess()
        && method.equals("INVITE")
        && (transaction == null || transaction.isFinished())) {
      receiver.onRepeatedAnswer(response, flow);
    } else if (transaction == null) {
      count("stray_response");
    } else {
      if (!transaction.isFinished()) {
        trace.accept(false, response);
      }
      transaction.receive(response, parsed);
    }
  }

  private void onRequest(SipRequest request, SIPRequest parsed, Flow flow, RequestKey key) {
    if (request.is("ACK")) {
      ServerTransactions.Transaction sameInvite = servers.find(key.of("INVITE"));
      sameInvite = sameInvite == null ? servers.findOriginal(key.invite() + "INVITE") : sameInvite;
      if (sameInvite != null && sameInvite.status() >= 300) {
        sameInvite.receiveAgain(parsed);
      } else {
        trace.accept(false, request);
        receiver.onAck(request, flow);
      }
      return;
    }
    ServerTransactions.Transaction transaction = servers.find(key.of(request.method()));
    if (transaction != null) {
      transaction.receiveAgain(parsed);
      return;
    }
    trace.accept(false, request);
    transaction = servers.open(key.of(request.method()), parsed, key.replyFlow(flow));
    if (request.is("CANCEL")) {
      ServerTransactions.Transaction invite = servers.find(key.of("INVITE"));
      if (invite == null) {
        transaction.answer(request, SipResponse.of(481));
      } else {
        transaction.shareTagOf(invite);
        transaction.answer(request, SipResponse.of(200));
        invite.cancel();
      }
      return;
    }
    if (request.is("INVITE") || (request.tag("To").isEmpty() && !request.is("OPTIONS"))) {
      String origin = key.invite() + request.method();
      ServerTransactions.Transaction same = servers.findOriginal(origin);
      if (same != null && same.status() < 300) {
        transaction.answer(request, SipResponse.of(482)); // RFC 3261 8.2.2.2
        return;
      }
      transaction.listAsOriginal(origin);
    }
    if (request.is("INVITE")) {
      transaction.answer(request, SipResponse.of(100).plus(request.headers().only("Timestamp")));
    }
    receiver.onRequest(transaction.handle(request, flow));
  }

  /** RFC 3261 18.2.1 and RFC 3581 section 4. */
  private static SipRequest stamp(SipRequest request, Via via, Flow flow) {
    InetAddress source = flow.remote().getAddress();
    boolean rport = via.hasParameter("rport");
    if (!rport && Syntax.ipLiteral(via.getHost()).equals(Optional.of(source))) {
      return request;
    }
    List<String> vias = request.headers().values("Via");
    List<String> top = Syntax.split(vias.get(0), ';');
    top.removeIf(
        p -> p.regionMatches(true, 0, "rport", 0, 5) || p.regionMatches(true, 0, "received", 0, 8));
    top.add(
        "received="
            + NetUtil.toAddressString(source)
            + (rport ? ";rport=" + flow.remote().getPort() : ""));
    vias.set(0, String.join(";", top));
    var stamped = new Headers(vias.stream().map(value -> new Headers.Line("Via", value)).toList());
    return request.with(stamped.plus(request.headers().without("Via")), request.body());
  }

  private void count(String reason) {
    metrics.counter("mcvideo_sip_dropped_total", "reason", reason).increment();
  }
}

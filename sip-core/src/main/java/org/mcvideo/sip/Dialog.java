package org.mcvideo.sip;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.mcvideo.runtime.Printable;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.sip.message.Sdp;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.message.UnreadableBodyException;
import org.mcvideo.sip.transport.Carrier;
import org.mcvideo.sip.transport.Flow;
import org.slf4j.LoggerFactory;

/** The addressing and sequencing of RFC 3261 section 12, for either end. */
final class Dialog {
  private static final Set<String> OWN_HEADERS =
      Set.of("Route", "Max-Forwards", "From", "To", "Call-ID", "CSeq");

  /** What a proxy, or our own transaction layer, answers for a peer that it cannot reach. */
  private static final Set<Integer> UNREACHED = Set.of(404, 408, 410, 430, 480, 503, 504);

  /** What the dialog is used for. */
  interface Usage {
    void onRequest(IncomingRequest incoming);

    default void onAck(SipRequest ack) {}

    default void onPeerLost() {}
  }

  private final UserAgent agent;
  private final String callId;
  private final String localTag;
  private final String local;
  private final @Nullable Hop firstHop;
  private final BodyProtection protection;
  private String remote;
  private String remoteTag = "";
  private String target;
  private @Nullable String earlyTarget;
  private List<String> routes;
  private Flow flow;
  private long localSequence;
  private long remoteSequence = -1;
  private long acknowledged = -1;
  private long lastHeard;
  private long heard;
  private int unanswered;
  private Runnable repeatAck = () -> {};
  private Usage usage = incoming -> incoming.respond(481);

  /** The calling end, before any response. */
  Dialog(UserAgent agent, SipRequest request, Hop hop) {
    this.agent = agent;
    firstHop = hop;
    protection = hop.protection();
    flow = hop.flow();
    callId = request.header("Call-ID").orElseGet(Syntax::randomToken);
    localSequence = request.header("CSeq").isPresent() ? request.sequence() - 1 : 0;
    localTag = Syntax.randomToken();
    local = request.required("From") + ";tag=" + localTag;
    remote = request.required("To");
    target = request.uri();
    routes = hop.routeSet();
  }

  /** The called end. */
  Dialog(UserAgent agent, IncomingRequest incoming) {
    SipRequest request = incoming.request();
    this.agent = agent;
    firstHop = null;
    protection = incoming.protection();
    flow = incoming.flow();
    callId = request.callId();
    localTag = incoming.toTag();
    local = request.required("To") + ";tag=" + localTag;
    remote = request.required("From");
    remoteTag = request.tag("From");
    remoteSequence = request.sequence();
    target = contactOf(request);
    routes = recordedRoute(request);
  }

  /** Finds now, before anything has acted on a request, what would stop it from making a dialog. */
  static void validate(SipRequest request) {
    contactOf(request);
    recordedRoute(request);
  }

  private static String contactOf(SipMessage<?> message) {
    String uri =
        message
            .value("Contact")
            .orElseThrow(() -> new MalformedException("missing Contact header"))
            .uri();
    return checked(uri, "Contact");
  }

  private static List<String> recordedRoute(SipMessage<?> message) {
    List<String> recorded = message.headers().values("Record-Route");
    recorded.forEach(route -> checked(HeaderValue.parse(route).uri(), "Record-Route"));
    return recorded;
  }

  private static String checked(String uri, String header) {
    if (SipUri.parse(uri).isEmpty()) {
      throw new MalformedException(header + " is not a SIP URI");
    }
    return uri;
  }

  void open(Usage user) {
    usage = user;
    lastHeard = agent.loop().nanos();
    agent.add(this);
  }

  void close() {
    agent.remove(this);
  }

  Usage usage() {
    return usage;
  }

  String localTag() {
    return localTag;
  }

  String remoteTag() {
    return remoteTag;
  }

  String target() {
    return remoteTag.isEmpty() && earlyTarget != null ? earlyTarget : target;
  }

  String callId() {
    return callId;
  }

  Flow flow() {
    return flow;
  }

  /** When the peer last sent anything in this dialog, on the loop's clock. */
  long lastHeard() {
    return lastHeard;
  }

  /** How many messages the peer has sent. */
  long heard() {
    return heard;
  }

  void onHeard() {
    heard++;
    lastHeard = agent.loop().nanos();
  }

  /** Whether a request has had no response at all. A later one could overtake it (12.2.2). */
  boolean awaitsResponse() {
    return unanswered > 0;
  }

  boolean isFromPeer(SipResponse response) {
    if (routes.isEmpty()) {
      return response.header("CSeq").isPresent();
    }
    return response.status() != 100 && !UNREACHED.contains(response.status());
  }

  boolean isInitiator() {
    return firstHop != null;
  }

  /**
   * Takes the far end from a response that creates the dialog. A flawed header keeps what we had.
   */
  void establish(SipResponse response) {
    remote = response.required("To");
    remoteTag = response.tag("To");
    try {
      List<String> recorded = recordedRoute(response);
      Collections.reverse(recorded);
      target = contactOf(response);
      routes = recorded;
    } catch (MalformedException e) {
      LoggerFactory.getLogger(Dialog.class).info("{} from {}: {}", response, flow, e.getMessage());
    }
  }

  /** Notes the Contact of an unreliable 1xx, which does not commit us to its sender. */
  void learnTarget(SipResponse provisional) {
    provisional
        .value("Contact")
        .map(contact -> contact.bracketed())
        .filter(uri -> SipUri.parse(uri).isPresent())
        .ifPresent(uri -> earlyTarget = uri);
  }

  /** RFC 3261 12.2: a target refresh leaves the route set alone. */
  void refreshTarget(SipMessage<?> message) {
    if (message.header("Contact").isPresent()) {
      target = contactOf(message);
    }
  }

  /**
   * Knowing the tags is not enough: a request must come from the dialog's peer or a trusted one.
   */
  boolean matches(SipRequest request, Flow source) {
    return request.callId().equals(callId)
        && (remoteTag.isEmpty() || remoteTag.equals(request.tag("From")))
        && source.isHandOff() == flow.isHandOff()
        && (isPeer(source) || agent.isTrusted(source));
  }

  private boolean isPeer(Flow source) {
    return source.remote().getAddress().equals(flow.remote().getAddress())
        && (source.transport() == Flow.Transport.TLS || flow.transport() != Flow.Transport.TLS);
  }

  void receive(IncomingRequest incoming) {
    SipRequest request = incoming.request();
    onHeard();
    if (request.sequence() <= remoteSequence) {
      incoming.respond(500, "CSeq out of order");
      return;
    }
    incoming.open(protection);
    remoteSequence = request.sequence();
    if (isPeer(incoming.flow())) {
      flow = incoming.flow();
    }
    if (request.is("OPTIONS")) {
      incoming.respond(UserAgent.capabilities());
    } else {
      usage.onRequest(incoming);
    }
  }

  /** The CSeq number of the last request sent. */
  long lastSequence() {
    return localSequence;
  }

  Carrier.ClientTransaction send(SipRequest clear, Consumer<SipResponse> outcome) {
    SipRequest request = clear.withBody(protection.seal(clear.body()));
    Consumer<SipResponse> responses = new Responses(outcome);
    long sequence = ++localSequence;
    if (firstHop != null && remoteTag.isEmpty()) {
      return new InitialRequest(
              agent.loop(),
              firstHop,
              (hop, own) -> {
                flow = hop.flow();
                routes = hop.routeSet();
                return agent.carrier(flow).send(address(request, sequence), flow, own);
              },
              responses)
          .start();
    }
    Flow next = nextHop();
    return agent.carrier(next).send(address(request, sequence), next, responses);
  }

  /** A response cannot be refused, so of a body that does not open only the SDP is left. */
  private SipResponse open(SipResponse response) {
    try {
      return response.withBody(protection.open(response.body()));
    } catch (UnreadableBodyException e) {
      LoggerFactory.getLogger(Dialog.class)
          .info("ignoring the XML of {} from {}: {}", response, flow, Printable.of(e.detail()));
      return response.withBody(response.body().only(Sdp.TYPE));
    }
  }

  void acknowledge(long sequence) {
    Flow next = nextHop();
    acknowledged = sequence;
    repeatAck =
        agent.carrier(next).acknowledge(address(SipRequest.inDialog("ACK"), sequence), next);
  }

  void acknowledgeAgain(SipResponse answer) {
    if (answer.sequence() == acknowledged && answer.tag("To").equals(remoteTag)) {
      repeatAck.run();
    }
  }

  private Flow nextHop() {

    return routes.isEmpty()
        ? agent.flowTo(target, flow, false)
        : agent.flowTo(HeaderValue.parse(routes.get(0)).uri(), flow, true);
  }

  private SipRequest address(SipRequest request, long sequence) {
    List<Headers.Line> lines = new ArrayList<>();
    routes.forEach(route -> lines.add(new Headers.Line("Route", route)));
    lines.add(new Headers.Line("Max-Forwards", request.header("Max-Forwards").orElse("70")));
    lines.add(new Headers.Line("From", local));
    lines.add(new Headers.Line("To", remote));
    lines.add(new Headers.Line("Call-ID", callId));
    lines.add(new Headers.Line("CSeq", sequence + " " + request.method()));
    for (Headers.Line line : request.headers().lines()) {
      if (!OWN_HEADERS.contains(line.name())) {
        lines.add(line);
      }
    }
    return new SipRequest(request.method(), target, new Headers(lines), request.body());
  }

  /** The responses to one request. */
  private final class Responses implements Consumer<SipResponse> {
    private final Consumer<SipResponse> outcome;
    private int received;

    Responses(Consumer<SipResponse> outcome) {
      this.outcome = outcome;
      unanswered++;
    }

    @Override
    public void accept(SipResponse response) {
      unanswered -= received++ == 0 ? 1 : 0;
      if (isFromPeer(response)) {
        onHeard();
      }
      outcome.accept(open(response));
    }
  }

  String targetDialog() {
    return callId() + ";local-tag=" + localTag() + ";remote-tag=" + remoteTag();
  }

  boolean isTarget(HeaderValue targetDialog) {
    List<String> tags =
        List.of(
            targetDialog.parameter("local-tag").orElse(""),
            targetDialog.parameter("remote-tag").orElse(""));
    return targetDialog.value().equals(callId())
        && tags.containsAll(List.of(localTag(), remoteTag()));
  }
}

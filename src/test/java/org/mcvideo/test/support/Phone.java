package org.mcvideo.test.support;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.net.InetSocketAddress;
import java.nio.channels.DatagramChannel;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.sip.Digest;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.body.Presence;

/**
 * A scripted SIP endpoint over UDP. It sends only what the test says, and keeps what it receives.
 */
public final class Phone {
  public final String name;
  public final String id;
  public final String clientId;
  public final String host;

  /** Everything received, retransmissions included. */
  public final List<SipMessage<?>> history = new ArrayList<>();

  final Lab lab;
  InetSocketAddress server;

  private final DatagramChannel socket;
  private final List<SipMessage<?>> inbox = new ArrayList<>();
  private final Set<String> seen = new HashSet<>();
  private final List<Call> calls = new ArrayList<>();
  private Call affiliationEvents;
  private boolean registered;

  /**
   * Next-hop probes that came while the clock moved. They are answered when the test next looks.
   */
  private final List<SipRequest> probes = new ArrayList<>();

  private boolean vanished;

  Phone(Lab lab, String name, String host, InetSocketAddress server, String clientId) {
    this.clientId = clientId;
    this.lab = lab;
    this.name = name;
    this.host = host;
    this.server = server;
    id = Texts.id(name);
    socket = MediaEnd.open(lab, host);
  }

  /** From now on it answers no probe, and does not log off. */
  public void vanish() {
    vanished = true;
  }

  boolean hasVanished() {
    return vanished;
  }

  /** The same client after a restart: it has another port, and has not yet said anything. */
  public Phone reboot() {
    vanish();
    return lab.newPhone(name, host, server, clientId);
  }

  public InetSocketAddress address() {
    return MediaEnd.addressOf(socket);
  }

  /** For a phone that plays a peer, and so has to exist before the server is configured. */
  public void aimAt(InetSocketAddress target) {
    server = target;
  }

  public String contact() {
    return "<sip:phone@" + Syntax.hostPort(address()) + ">" + Texts.TAGS;
  }

  /** One of the service identities of this phone's domain. */
  public String service(String role) {
    return "sip:" + role + "@" + SipUri.parse(id).map(SipUri::host).orElse("mcvideo.example");
  }

  public SipRequest request(String method, String uri) {
    return SipRequest.of(method, uri)
        .plus("Max-Forwards", 70)
        .plus("From", "<" + id + ">;tag=" + Syntax.randomToken())
        .plus("To", "<" + uri + ">")
        .plus("Call-ID", Syntax.randomToken())
        .plus("CSeq", "1 " + method)
        .plus("Contact", contact());
  }

  /** A request to the participating function, with the feature tags. */
  public SipRequest request(String method, Part... parts) {
    return request(method, service("participating"))
        .plus("Accept-Contact", "*;+g.3gpp.mcvideo;require;explicit")
        .plus("Accept-Contact", "*;" + Texts.ICSI_TAG + ";require;explicit")
        .plus("P-Preferred-Service", Texts.ICSI)
        .withBody(Texts.body(parts));
  }

  public static SipRequest to(String uri, SipRequest request) {
    return new SipRequest(request.method(), uri, request.headers(), request.body());
  }

  public Part info(String params) {
    return Texts.info(params + Texts.text("mcvideo-client-id", clientId));
  }

  /** Adds a Via, sends, and returns what was sent. */
  public SipRequest send(SipRequest request) {
    SipRequest sent =
        request.header("Via").isPresent()
            ? request
            : request.with(
                Headers.NONE
                    .plus(
                        "Via",
                        "SIP/2.0/UDP "
                            + Syntax.hostPort(address())
                            + ";rport;branch=z9hG4bK"
                            + Syntax.randomToken())
                    .plus(request.headers()),
                request.body());
    sendRaw(sent.encode());
    return sent;
  }

  public void sendRaw(byte[] bytes) {
    MediaEnd.send(socket, bytes, server);
  }

  public SipResponse ask(SipRequest request) {
    return finalResponseTo(send(request));
  }

  public SipResponse finalResponseTo(SipRequest sent) {
    return responseTo(sent, status -> status >= 200);
  }

  SipResponse responseTo(SipRequest sent, IntPredicate status) {
    return (SipResponse)
        expect(
            "a response to " + sent,
            m ->
                m instanceof SipResponse r
                    && status.test(r.status())
                    && r.header("Call-ID").equals(sent.header("Call-ID"))
                    && r.header("CSeq").equals(sent.header("CSeq")));
  }

  public void reply(SipRequest request, SipResponse response) {
    sendRaw(response.to(request.headers(), tag()).encode());
    if (response.isSuccess() && lab.arrangement != Arrangement.ONE_SERVER) {
      awaitArrival(request);
    }
  }

  /**
   * Waits until the group's controlling function has our answer to its news. If the next change of
   * the test got there first, the function would rightly tell us the state once more. The MESSAGE
   * takes the way of the answer, and is refused for asking nothing.
   */
  private void awaitArrival(SipRequest news) {
    Bodies.lenient(news, Bodies.INFO)
        .filter(
            info ->
                Stream.of(Param.EMERGENCY_IND, Param.IMMINENTPERIL_IND, Param.ALERT_IND)
                    .anyMatch(info::has))
        .flatMap(info -> info.get(Param.CALLING_GROUP_ID))
        .ifPresent(
            group ->
                ask(
                    request(
                        "MESSAGE",
                        info(
                            Texts.uri("mcvideo-request-uri", group)
                                + Texts.flag("imminentperil-ind", true)))));
  }

  String tag() {
    return Integer.toHexString(clientId.hashCode());
  }

  public SipMessage<?> expect(String what, Predicate<SipMessage<?>> wanted) {
    return lab.await(
        () ->
            what
                + " at "
                + name
                + ", which has "
                + inbox.stream()
                    .map(m -> m + " " + (m instanceof SipResponse r ? r.warnings() : ""))
                    .toList(),
        () -> poll(wanted));
  }

  /** Takes a message that has already arrived. */
  public Optional<SipMessage<?>> poll(Predicate<SipMessage<?>> wanted) {
    receive();
    probes.forEach(probe -> reply(probe, SipResponse.of(200)));
    probes.clear();
    Optional<SipMessage<?>> found = inbox.stream().filter(wanted).findFirst();
    found.ifPresent(inbox::remove);
    return found;
  }

  /** Reads the socket, and answers the probes in its dialogs as a living device does. */
  void receive() {
    for (MediaEnd.Datagram datagram = MediaEnd.read(socket);
        datagram != null;
        datagram = MediaEnd.read(socket)) {
      SipMessage<?> message = new RawMessage(datagram.bytes()).message();
      history.add(message);
      if (seen.add(new String(datagram.bytes(), ISO_8859_1)) && !isNoise(message)) {
        Schemas.check(message);
        inbox.add(message);
      }
    }
  }

  private boolean isNoise(SipMessage<?> message) {
    if (message instanceof SipRequest probe && probe.is("OPTIONS") && probe.body().isEmpty()) {
      if (!vanished && probe.tag("To").isEmpty()) {
        probes.add(probe);
      } else if (!vanished) {
        reply(probe, SipResponse.of(200));
      }
      return true;
    }
    return message instanceof SipResponse response
        ? response.status() == 100
        : ((SipRequest) message).is("ACK");
  }

  /** The next request of this method outside a dialog. */
  public SipRequest expectRequest(String method) {
    return (SipRequest)
        expect(method, m -> m instanceof SipRequest r && r.is(method) && r.tag("To").isEmpty());
  }

  /** The next MESSAGE, which is answered. */
  public SipRequest expectMessage() {
    SipRequest message = expectRequest("MESSAGE");
    reply(message, SipResponse.of(200));
    return message;
  }

  /**
   * A round trip that passes through every function, so that what was sent before it has arrived.
   */
  void barrier() {
    if (lab.arrangement != Arrangement.ONE_SERVER) {
      ask(
          request(
              "MESSAGE",
              info(
                  Texts.uri("mcvideo-request-uri", "no-such-group")
                      + Texts.flag("alert-ind", false))));
    }
    lab.loops.settle();
  }

  public void expectNothing() {
    barrier();
    assertThat(
            poll(
                message ->
                    affiliationEvents == null
                        || !message.callId().equals(affiliationEvents.callId())))
        .as("a message at %s", name)
        .isEmpty();
  }

  /** Sends OPTIONS until a server that is starting answers. */
  void awaitServer() {
    lab.await(
        () -> "the server to start",
        () -> {
          send(request("OPTIONS", "sip:" + Syntax.hostPort(server)));
          java.util.concurrent.locks.LockSupport.parkNanos(20_000_000);
          return poll(message -> true);
        });
  }

  public SipResponse register(String token, long expires) {
    String domain = "sip:" + SipUri.parse(id).map(SipUri::host).orElse("mcvideo.example");
    SipRequest register =
        request("REGISTER", domain)
            .set("To", "<" + id + ">")
            .plus("Expires", expires)
            .withBody(
                Texts.body(info(token.isEmpty() ? "" : Texts.text("mcvideo-access-token", token))));
    SipResponse response = ask(register);
    if (response.status() == 401) {
      response =
          ask(
              register
                  .set("CSeq", "2 REGISTER")
                  .plus(
                      "Authorization",
                      Digest.authorization(
                          response.required("WWW-Authenticate"),
                          name,
                          Lab.PASSWORD,
                          "REGISTER",
                          domain)));
    }
    registered = response.isSuccess() ? expires > 0 : registered;
    return response;
  }

  public SipRequest settings(String token, String answerMode) {
    return request(
            "PUBLISH",
            info(
                token.isEmpty()
                    ? Texts.uri("mcvideo-request-uri", id)
                    : Texts.text("mcvideo-access-token", token)),
            Texts.part(
                "application/poc-settings+xml",
                "<poc-settings xmlns=\"urn:oma:params:xml:ns:poc:poc-settings\"><entity id=\"%s\"><am-settings><answer-mode>%s</answer-mode></am-settings></entity></poc-settings>"
                    .formatted(clientId, answerMode)))
        .plus("Event", "poc-settings")
        .plus("Expires", "4294967295");
  }

  public Phone authorise(String answerMode) {
    String token = lab.token(id);
    assertThat(register(token, 7200).status()).isEqualTo(200);
    assertThat(ask(settings(token, answerMode)).status()).isEqualTo(200);
    return this;
  }

  public void logOff() {
    if (vanished) {
      return;
    }
    if (registered) {
      register("", 0);
    }
    calls.forEach(Call::abandon);
  }

  public SipRequest affiliation(String publicationId, String... groups) {
    return request(
            "PUBLISH",
            Texts.info(Texts.uri("mcvideo-request-uri", id)),
            Texts.part(
                "application/pidf+xml",
                "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" xmlns:v=\"urn:3gpp:ns:mcvideoPresInfo:1.0\" entity=\"%s\"><tuple id=\"%s\"><status>%s</status></tuple><v:p-id>%s</v:p-id></presence>"
                    .formatted(
                        id,
                        clientId,
                        Stream.of(groups)
                            .map(group -> "<v:affiliation group=\"" + Texts.id(group) + "\"/>")
                            .collect(Collectors.joining()),
                        publicationId)))
        .plus("Event", "presence")
        .plus("Expires", "4294967295");
  }

  public Call subscribe(String uri, String event, String about, long expires) {
    return start(
        to(uri, request("SUBSCRIBE", Texts.info(Texts.uri("mcvideo-request-uri", about))))
            .plus("Event", event)
            .plus("Expires", expires),
        null);
  }

  /** Publishes the wanted groups, if there are any, and waits until all are affiliated. */
  public Phone affiliated(String... groups) {
    if (groups.length > 0) {
      assertThat(affiliate(groups))
          .containsExactlyInAnyOrderElementsOf(Stream.of(groups).map(Texts::id).toList());
    }
    return this;
  }

  /** Publishes the wanted groups, and returns those that end as affiliated. */
  public List<String> affiliate(String... groups) {
    if (affiliationEvents == null) {
      affiliationEvents = subscribe(service("participating"), "presence", id, Syntax.FOREVER);
      affiliationEvents.expect("200");
    }
    String publication = Syntax.randomToken();
    assertThat(ask(affiliation(publication, groups)).status()).isEqualTo(200);
    while (true) {
      Presence presence =
          affiliationEvents.accept("NOTIFY").body().get(Bodies.PRESENCE).orElseThrow();
      List<Presence.Entry> own =
          presence.tuples().stream()
              .filter(tuple -> tuple.id().equals(clientId))
              .flatMap(tuple -> tuple.affiliations().stream())
              .toList();
      if (publication.equals(presence.publicationId())
          && own.stream().allMatch(entry -> entry.status().equals("affiliated"))) {
        return own.stream().map(Presence.Entry::group).toList();
      }
    }
  }

  public MediaEnd newMedia() {
    return new MediaEnd(this);
  }

  public Call start(SipRequest request, MediaEnd media) {
    var call = new Call(this, send(request), media, true);
    calls.add(call);
    return call;
  }

  /** Sends an INVITE with new media and these parameters in its mcvideo-info. */
  public Call invite(String params) {
    return invite(params, UnaryOperator.identity());
  }

  public Call invite(String params, UnaryOperator<SipRequest> change) {
    return invite(newMedia(), params, change);
  }

  public Call invite(MediaEnd media, String params, UnaryOperator<SipRequest> change) {
    return start(
        change.apply(request("INVITE", media.sdp(), info(params)).plus("Supported", "timer")),
        media);
  }

  /** Joins a chat group. */
  public Call join(String group) {
    return join(group, newMedia());
  }

  public Call join(String group, MediaEnd media) {
    Call call = invite(media, Texts.chat(group), UnaryOperator.identity());
    assertThat(call.finalResponse().status()).isEqualTo(200);
    return call;
  }

  /** The next incoming call. */
  public Call expectCall() {
    return take(expectRequest("INVITE"));
  }

  public Call take(SipRequest request) {
    var call = new Call(this, request, newMedia(), false);
    calls.add(call);
    return call;
  }
}

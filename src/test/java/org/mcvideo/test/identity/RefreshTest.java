package org.mcvideo.test.identity;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.infoOf;
import static org.mcvideo.test.support.Texts.prearranged;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.mcvideo.client.ClientListener;
import org.mcvideo.client.ClientSettings;
import org.mcvideo.client.Event;
import org.mcvideo.client.McvideoClient;
import org.mcvideo.client.TokenSource;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.Phone;
import org.mcvideo.xml.body.Param;

/** The reference client refreshes its registration and authorisation in time. */
class RefreshTest extends LabTest implements ClientListener {
  private static final SipResponse OK = SipResponse.of(200);

  private final List<Event.Kind> events = new ArrayList<>();
  private final List<SipRequest> received = new ArrayList<>();
  private McvideoClient bob;

  /** Plays the registrar and the participating function. */
  private Phone server;

  private int tokens;

  @Override
  public void onEvent(Event event) {
    events.add(event.kind());
  }

  @Override
  public void onSipMessage(boolean sent, SipMessage<?> message) {
    if (!sent && message instanceof SipRequest request) {
      received.add(request);
    }
  }

  @AfterEach
  void closeClient() {
    bob.logOff();
    lab.loops.settle();
    bob.close();
  }

  private CompletableFuture<Void> start(InetSocketAddress to, UnaryOperator<ClientSettings> change)
      throws IOException {
    var settings =
        new ClientSettings(
            id("bob"),
            "urn:uuid:0",
            "fixed",
            to,
            Flow.Transport.UDP,
            Optional.empty(),
            Optional.empty(),
            id("participating"),
            id("pre-established"),
            true,
            urgency -> "mcpttp.0",
            true);
    bob =
        new McvideoClient(
            lab.loops,
            lab.loops.newLoop("bob"),
            McvideoClient.newPortPool(),
            change.apply(settings),
            this);
    return bob.authorise();
  }

  private void startWithServer(TokenSource source) throws IOException {
    lab.config.with("<timeouts registration=\"60\"/>");
    lab.loops.await(start(lab.start().address, settings -> settings.withTokens(source)));
    lab.loops.await(bob.affiliate(List.of(id("fire-crew"))));
  }

  private CompletableFuture<String> shortToken() {
    return CompletableFuture.completedFuture(lab.token(id("bob"), Duration.ofSeconds(8)));
  }

  @Test
  void refreshesWithShortTokensDisturbNeitherCallNorAffiliation() throws IOException {
    startWithServer(this::shortToken);
    lab.advanceSeconds(200);
    lab.phone("alice", "fire-crew").invite(prearranged("fire-crew")).expect("200");
    lab.advanceSeconds(1);
    received.clear();
    lab.advanceSeconds(25);

    assertThat(bob.currentCall()).isPresent();
    assertThat(received).extracting(SipRequest::method).isSubsetOf("OPTIONS");
    assertThat(events)
        .containsOnlyOnce(Event.Kind.JOINED)
        .doesNotContain(Event.Kind.RECONNECTING, Event.Kind.FAILED);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void itComesBackAfterAnOutageOfTheIdentityServer(boolean silent) throws IOException {
    var back = lab.loops.now().plusSeconds(150);
    startWithServer(
        () -> {
          if (!events.contains(Event.Kind.AUTHORISED) || lab.loops.now().isAfter(back)) {
            return shortToken();
          }
          return silent
              ? new CompletableFuture<>()
              : CompletableFuture.failedFuture(new IOException("away"));
        });
    lab.advanceSeconds(180);
    assertThat(events).containsSubsequence(Event.Kind.RECONNECTING, Event.Kind.RECONNECTED);
    lab.phone("alice", "fire-crew").invite(prearranged("fire-crew")).expect("200");
    lab.advanceSeconds(1);
    assertThat(bob.currentCall()).isPresent();
  }

  private CompletableFuture<Void> startWithScript(boolean freshTokens) throws IOException {
    server = lab.newPhone("server", "127.0.0.1", new InetSocketAddress("127.0.0.1", 0));
    TokenSource source = () -> CompletableFuture.completedFuture("token-" + ++tokens);
    return start(
        server.address(), settings -> freshTokens ? settings.withTokens(source) : settings);
  }

  private SipRequest answer(String method, SipResponse response) {
    return answer(server.expectRequest(method), response);
  }

  private SipRequest answer(SipRequest request, SipResponse response) {
    request
        .value("Contact")
        .flatMap(contact -> SipUri.parse(contact.uri()))
        .ifPresent(uri -> server.aimAt(new InetSocketAddress("127.0.0.1", uri.port())));
    server.reply(request, response);
    return request;
  }

  private void expectNothingFor(double seconds) {
    lab.advanceSeconds(seconds - 0.1);
    server.expectNothing();
    lab.advanceSeconds(0.1);
  }

  private static Optional<String> tokenOf(SipRequest request) {
    return infoOf(request).get(Param.ACCESS_TOKEN);
  }

  @Test
  void theLifetimeIsThatOfItsOwnContact() throws IOException {
    startWithScript(false);
    SipRequest register = server.expectRequest("REGISTER");
    String own = HeaderValue.parse(register.required("Contact")).uri();
    answer(
        register,
        OK.plus("Expires", 3600)
            .plus("Contact", "<sip:client@127.0.0.1:1>;expires=2, \"B\" <" + own + ">;EXPIRES=40"));
    answer("PUBLISH", OK.plus("Expires", 3600));
    expectNothingFor(20);
    assertThat(tokenOf(answer("REGISTER", OK))).contains("fixed");
  }

  @Test
  void aPublicationIsRefreshedByItsOwnLifetimeWithItsTagAndANewToken() throws IOException {
    startWithScript(true);
    answer("REGISTER", OK.plus("Expires", "soon"));
    answer("PUBLISH", OK.plus("Expires", 8).plus("SIP-ETag", "one"));
    expectNothingFor(4);
    SipRequest refresh = answer("PUBLISH", OK.plus("Expires", 8).plus("SIP-ETag", "two"));
    assertThat(refresh.header("SIP-If-Match")).contains("one");
    assertThat(tokenOf(refresh)).contains("token-3");

    expectNothingFor(4);
    assertThat(answer("PUBLISH", SipResponse.of(412)).header("SIP-If-Match")).contains("two");
    lab.advanceSeconds(1.5);
    answer("REGISTER", OK);
    assertThat(answer("PUBLISH", OK).header("SIP-If-Match")).isEmpty();
  }

  @Test
  void itFollowsMinExpiresAndRetryAfter() throws IOException {
    CompletableFuture<Void> authorised = startWithScript(false);
    answer("REGISTER", SipResponse.of(423).plus("Min-Expires", 7200));
    SipRequest second =
        answer("REGISTER", SipResponse.of(500).plus("Retry-After", "7 (keys);duration=1"));
    assertThat(second.header("Expires")).contains("7200");
    expectNothingFor(7);
    answer("REGISTER", OK);
    answer("PUBLISH", SipResponse.of(503).plus("Retry-After", 3));
    expectNothingFor(3);
    answer("PUBLISH", OK);
    lab.loops.await(authorised);
    assertThat(events).containsExactly(Event.Kind.AUTHORISED);
  }

  @Test
  void aFixedTokenThatHasExpiredIsLeftOutOfARefresh() throws IOException {
    startWithScript(false);
    answer("REGISTER", OK.plus("Expires", 60));
    answer("PUBLISH", OK);
    expectNothingFor(30);
    answer("REGISTER", OK.plus("Expires", 60));
    answer("PUBLISH", SipResponse.of(403));
    assertThat(tokenOf(answer("REGISTER", OK.plus("Expires", 60)))).isEmpty();
    assertThat(tokenOf(answer("PUBLISH", OK))).isEmpty();
    expectNothingFor(30);
    assertThat(events).containsExactly(Event.Kind.AUTHORISED);
  }

  @Test
  void itKeepsTryingWhileTheServerIsSilent() throws IOException {
    startWithScript(true);
    answer("REGISTER", OK.plus("Expires", 10));
    answer("PUBLISH", OK);
    lab.advanceSeconds(300);
    assertThat(server.history.stream().map(SipMessage::sequence).distinct().count())
        .isGreaterThan(5);
    assertThat(events).containsExactly(Event.Kind.AUTHORISED, Event.Kind.RECONNECTING);
  }
}

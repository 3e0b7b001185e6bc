package org.mcvideo.test.faults;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.EMERGENCY;
import static org.mcvideo.test.support.Texts.INFO_TYPE;
import static org.mcvideo.test.support.Texts.body;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.flag;
import static org.mcvideo.test.support.Texts.list;
import static org.mcvideo.test.support.Texts.part;
import static org.mcvideo.test.support.Texts.prearranged;
import static org.mcvideo.test.support.Texts.session;
import static org.mcvideo.test.support.Texts.uri;

import java.net.InetSocketAddress;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.Sdp;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.MediaEnd;
import org.mcvideo.test.support.Phone;
import org.mcvideo.test.support.ReferenceUser;

/** RFC 3261 8.2, 12 and 13, RFC 3264 and RFC 4028. */
class DialogRulesTest extends FaultTest {
  private static long count(Phone phone, String method) {
    phone.poll(message -> false);
    return phone.history.stream()
        .filter(message -> message.startLine().startsWith(method + " "))
        .count();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aSecondDeviceThatAnswersIsAcknowledgedAndReleased(boolean afterTheCall) {
    Phone bob = lab.start().phone("bob", "fire-crew");
    Call caller = lab.phone("alice", "fire-crew").invite(prearranged("fire-crew"));
    Call first = bob.expectCall().answer(200);
    accepted(caller);
    if (afterTheCall) {
      first.bye();
    }
    Phone twin = lab.newPhone("bob");
    Call second = twin.take(first.first).answer(200);
    SipRequest bye = second.accept("BYE");
    assertThat(bye.tag("To")).isEqualTo(twin.history.get(0).tag("To"));
    assertThat(bye.sequence()).isGreaterThan(first.first.sequence());
    second.answer(200);
    lab.loops.settle();
    assertThat(count(twin, "ACK")).isEqualTo(2);
    assertThat(count(twin, "BYE")).isOne();
    bob.expectNothing();
  }

  @Test
  void aBodyThatCannotBeReadGets415WithWhatCan() {
    Phone alice = lab.start().phone("alice");
    for (String name : List.of("Content-Encoding", "e")) {
      assertThat(
              alice
                  .invite(chat("fire-chat"), invite -> invite.plus(name, "deflate"))
                  .expect("415")
                  .header("Accept-Encoding"))
          .contains("identity");
    }
    assertThat(alice.ask(alice.request("MESSAGE", part("text/plain", "hello"))).required("Accept"))
        .contains(INFO_TYPE);
    for (String handling : List.of("required", "optional")) {
      Part isup =
          Part.of(
              Headers.NONE
                  .plus("Content-Type", "application/isup")
                  .plus("Content-Disposition", "signal;handling=" + handling),
              new byte[1]);
      alice
          .invite(
              chat("fire-chat"),
              invite ->
                  invite
                      .plus("Content-Encoding", "identity")
                      .withBody(invite.body().plus(body(isup))))
          .expect(handling.equals("required") ? "415" : "200");
    }
  }

  @Test
  void anAnswerWhoseBodyCannotBeReadIsStillAcknowledged() {
    Phone bob = lab.start().phone("bob", "fire-crew");
    Call caller = lab.phone("alice", "fire-crew").invite(prearranged("fire-crew"));
    bob.expectCall().answer(SipResponse.of(200).plus("Content-Encoding", "gzip")).accept("BYE");
    assertThat(count(bob, "ACK")).isOne();
    caller.finalResponse();
  }

  @Test
  void anotherVersionOrSchemeGetsItsOwnStatus() {
    Phone alice = lab.start().phone("alice");
    SipRequest options =
        alice.request("OPTIONS").plus("Via", "SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bK1");
    alice.sendRaw(
        new String(options.encode(), UTF_8).replaceFirst("SIP/2.0", "SIP/7.0").getBytes(UTF_8));
    assertThat(alice.finalResponseTo(options).status()).isEqualTo(505);
    alice
        .invite(chat("fire-chat"), invite -> Phone.to("mailto:alice@mcvideo.example", invite))
        .expect("416");
  }

  @Test
  void anAlertThatComesByTwoPathsIsCarriedOutOnce() {
    Phone bob = lab.start().phone("bob", "fire-crew");
    Phone alice = lab.phone("alice", "fire-crew");
    SipRequest alert =
        alice.request(
            "MESSAGE",
            alice.info(uri("mcvideo-request-uri", "fire-crew") + flag("alert-ind", true)));
    assertThat(alice.ask(alert).status()).isEqualTo(200);
    assertThat(alice.ask(alert).status()).isEqualTo(482);
    bob.expectMessage();
    bob.expectNothing();
    alice.expectMessage();
  }

  @Test
  void theRefusalOfAMergedInviteEndsWithItsAck() {
    Phone alice = lab.start().phone("alice");
    Call call = alice.invite(chat("fire-chat"), invite -> invite.plus("Timestamp", "54"));
    accepted(call);
    assertThat(alice.history)
        .anyMatch(message -> message.header("Timestamp").equals(Optional.of("54")));
    alice
        .start(call.first.with(call.first.headers().without("Via"), call.first.body()), null)
        .expect("482");
    alice.history.clear();
    lab.advanceSeconds(5);
    assertThat(alice.history).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theAnswerInAnAckMovesTheVideo(boolean withInfo) {
    Call bob = lab.start().phone("bob").join("fire-chat");
    Call call = lab.phone("alice").join("fire-chat");
    bob.media.transmit();
    call.media.receiveNext();
    SipRequest reinvite =
        withInfo ? call.request("INVITE", call.phone.info("")) : call.request("INVITE");
    assertThat(call.send(reinvite).unacknowledgedResponse().body().has(Sdp.TYPE)).isTrue();
    MediaEnd screen = call.phone.newMedia().aimedLike(call.media);
    call.phone.send(call.request("ACK", screen.sdp()).set("CSeq", reinvite.sequence() + " ACK"));
    lab.loops.settle();
    bob.media.show("moved", screen);
    assertThat(call.media.video()).isEmpty();
  }

  @Test
  void theAnswerToARefreshMovesTheVideoAndTheTarget() {
    Phone alice = lab.start().phone("alice");
    Call call =
        accepted(
            alice.invite(
                chat("fire-chat"), invite -> invite.plus("Session-Expires", "90;refresher=uas")));
    lab.advanceSeconds(45);
    MediaEnd screen = alice.newMedia().aimedLike(call.media);
    String target = "sip:moved@" + Syntax.hostPort(alice.address());
    call.reply(
        call.expectRequest("INVITE"),
        SipResponse.of(200)
            .plus("Contact", "<" + target + "?Subject=x>")
            .withBody(body(screen.sdp())));
    Call bob = lab.phone("bob").join("fire-chat");
    bob.media.transmit();
    screen.receiveNext();
    bob.media.show("moved", screen);
    lab.advanceSeconds(45);
    assertThat(call.accept("INVITE").uri()).isEqualTo(target);
  }

  @Test
  void aRefusedRequestLeavesTheTargetAndAStrictRouterGetsTheRequestUri() {
    Phone carol = lab.start().phone("carol");
    String router = "sip:strict@" + Syntax.hostPort(carol.address());
    Call call =
        accepted(
            carol.invite(
                chat("fire-chat"), invite -> invite.plus("Record-Route", "<" + router + ">")));
    call.send(
            call.request("INVITE", call.media.sdp(), carol.info(EMERGENCY))
                .set("Contact", "<sip:elsewhere@127.0.0.1>"))
        .expect("403");
    carol.register("", 0);
    SipRequest bye = call.accept("BYE");
    assertThat(bye.uri()).isEqualTo(router);
    assertThat(bye.headers().values("Route"))
        .containsExactly("<sip:phone@" + Syntax.hostPort(carol.address()) + ">");
  }

  @Test
  void anInviteEndsAtItsExpires() {
    Phone bob = lab.start().newPhone("bob").authorise("manual").affiliated("fire-crew");
    Call caller =
        lab.phone("alice", "fire-crew")
            .invite(prearranged("fire-crew"), invite -> invite.plus("Expires", 5));
    Call called = bob.expectCall().answer(180);
    lab.advanceSeconds(5.1);
    caller.expect("487");
    called.expectCancel();
  }

  @Test
  void aCallThatRingsLongSaysSoEveryMinute() {
    lab.config
        .write("server.xml", lab.config.read("server.xml").replaceFirst("<calls [^>]*/>", ""))
        .with("<calls invitation-timeout=\"170\"/>");
    Phone bob = lab.start().newPhone("bob").authorise("manual");
    Call caller =
        lab.phone("alice")
            .invite(
                session("private", ""),
                invite -> invite.withBody(invite.body().plus(body(list("bob")))));
    Call called = bob.expectCall().answer(180);
    lab.advanceSeconds(125);
    assertThat(count(caller.phone, "SIP/2.0 180")).isEqualTo(3);
    called.answer(486);
    caller.finalResponse();
  }

  @Test
  void everyProxysMinimumIsMetAndAChallengeIsNotPassedOn() {
    startWithCounty();
    Call call = lab.phone("alice").invite(chat(COUNTY_CREW));
    county.expectCall().answer(SipResponse.of(422).plus("Min-SE", 2000));
    county.expectCall().answer(SipResponse.of(422).plus("Min-SE", 3000));
    assertThat(county.expectCall().answer(407).first.header("Session-Expires")).contains("3000");
    call.expect("403");
  }

  @Test
  void aRefreshByUpdateFollowsA422AndStatesTheMinimum() {
    Phone alice = lab.start().phone("alice");
    Call call =
        accepted(
            alice.invite(
                chat("fire-chat"),
                invite ->
                    invite
                        .plus("Allow", "UPDATE")
                        .plus("Min-SE", 100)
                        .plus("Session-Expires", "100;refresher=uas")));
    lab.advanceSeconds(50);
    assertThat(
            call.reply(call.expectRequest("UPDATE"), SipResponse.of(422).plus("Min-SE", 120))
                .header("Min-SE"))
        .contains("100");
    assertThat(call.accept("UPDATE").header("Session-Expires")).contains("120;refresher=uac");
  }

  @Test
  void theReferenceClientTakesNoCallThatIsForAnotherUser() {
    Phone server = lab.newPhone("participating", "127.0.0.1", null);
    ReferenceUser bob =
        lab.newUser("bob", server.address(), Flow.Transport.UDP, Optional.empty(), true);
    bob.client.authorise();
    SipUri contact =
        SipUri.parse(server.expectRequest("REGISTER").value("Contact").orElseThrow().uri())
            .orElseThrow();
    server.aimAt(new InetSocketAddress(contact.host(), contact.port()));
    server
        .invite(prearranged("alice") + uri("mcvideo-calling-group-id", "fire-crew"))
        .expect("404");
    bob.client.close();
  }

  @Test
  void anInfoInAnEarlyDialogLeavesTheCallRingingAndACancelIsAnsweredUnderItsTag() {
    Phone bob = lab.start().newPhone("bob").authorise("manual");
    Call caller =
        lab.phone("alice")
            .invite(
                session("private", ""),
                invite -> invite.withBody(invite.body().plus(body(list("bob")))));
    Call called = bob.expectCall().answer(180);
    String tag = caller.expect("180").tag("To");
    assertThat(caller.phone.ask(caller.request("INFO")).status()).isEqualTo(500);
    bob.expectNothing();
    caller.phone.history.clear();
    caller.cancel();
    called.expectCancel();
    caller.expect("487");
    assertThat(caller.phone.history)
        .hasSize(2)
        .allMatch(response -> response.tag("To").equals(tag));
  }

  @Test
  void anOfferWaitsForTheAnswerToAnUpdate() {
    startWithCounty();
    Phone alice = lab.phone("alice");
    Call call = alice.invite(chat(COUNTY_CREW));
    Call focus = county.expectCall().answer(focusAnswer());
    accepted(call);
    SipRequest first = alice.send(call.request("UPDATE", call.media.sdp()));
    SipRequest relayed = focus.expectRequest("UPDATE");
    assertThat(alice.ask(call.request("UPDATE", call.media.sdp())).status()).isEqualTo(500);
    call.reinvite("", 0).expect("500");
    focus.reinvite("", 0).expect("491");
    focus.reply(relayed, 200);
    assertThat(alice.finalResponseTo(first).status()).isEqualTo(200);
  }
}

package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.media.control.MessageType.CONNECT;
import static org.mcvideo.media.control.MessageType.QUEUE_POSITION_INFO;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_END_NOTIFY;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_GRANTED;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_IDLE;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_REJECTED;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_REQUEST;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_REVOKED;
import static org.mcvideo.test.support.Texts.EMERGENCY;
import static org.mcvideo.test.support.Texts.EMERGENCY_WITH_ALERT;
import static org.mcvideo.test.support.Texts.END_EMERGENCY;
import static org.mcvideo.test.support.Texts.body;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.contentOf;
import static org.mcvideo.test.support.Texts.flag;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.list;
import static org.mcvideo.test.support.Texts.location;
import static org.mcvideo.test.support.Texts.prearranged;
import static org.mcvideo.test.support.Texts.session;
import static org.mcvideo.test.support.Texts.uri;

import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.mcvideo.media.control.ControlMessage;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.test.support.Admin;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.MediaEnd;
import org.mcvideo.test.support.Phone;
import org.mcvideo.test.support.Standing;
import org.mcvideo.test.support.Texts;

/** What is dead never blocks the living, and a party that comes back replaces its old self. */
class DeadPartiesTest extends FaultTest {
  @Test
  void aSilentTransmitterLosesItsSlotAfterTenSeconds() throws IOException {
    Admin admin = startWithApi();
    Call alice = lab.phone("alice").join(SOLO);
    MediaEnd bob = lab.phone("bob").join(SOLO).media;
    MediaEnd carol = lab.phone("carol").join(SOLO).media;
    alice.media.transmit();
    carol.receiveNext();
    bob.send(TRANSMISSION_REQUEST);
    alice.media.stream(3);
    alice.phone.vanish();

    lab.advanceSeconds(9.8);
    assertThat(bob.types()).doesNotContain(TRANSMISSION_GRANTED);
    lab.advanceSeconds(0.2);
    assertThat(bob.types()).contains(TRANSMISSION_GRANTED);
    assertThat(carol.types()).contains(TRANSMISSION_END_NOTIFY);
    assertThat(expiries("silent-transmission")).isOne();
    assertThat(admin.column("/traces/" + admin.column("/calls", "id").get(0), "label"))
        .contains("silent-transmission");
  }

  @Test
  void theSilenceThatEndsATransmissionIsASetting() {
    lab.config.with("<timeouts silent-transmission=\"2.5\"/>");
    MediaEnd alice = lab.start().phone("alice").join(SOLO).media;
    lab.phone("bob").join(SOLO);
    alice.transmit();
    lab.advanceSeconds(2.4);
    assertThat(alice.types()).doesNotContain(TRANSMISSION_REVOKED);
    lab.advanceSeconds(0.1);
    assertThat(alice.expectCause(TRANSMISSION_REVOKED)).isEqualTo(255);
  }

  @Test
  void anEmergencyWaitsAtMostTwoSecondsBehindASilentEmergency() throws IOException {
    Admin admin = startWithApi();
    Call alice = accepted(emergency(lab.phone("alice"), SOLO, EMERGENCY_WITH_ALERT));
    Call bob = accepted(emergency(lab.phone("bob"), SOLO, EMERGENCY));
    alice.media.stream(5);
    assertThat(bob.media.types())
        .as("behind a living emergency")
        .doesNotContain(TRANSMISSION_GRANTED);
    alice.phone.vanish();

    lab.advanceSeconds(1.9);
    assertThat(bob.media.types()).contains(TRANSMISSION_GRANTED);
    assertThat(admin.column("/alerts", "user")).containsExactly(id("alice"));
    assertThat(admin.column("/calls", "raisedBy")).containsExactly(id("alice"));
  }

  @Test
  void deadEmergenciesInTheQueueDoNotEachTakeATurn() {
    Call alice = accepted(emergency(lab.start().phone("alice"), SOLO, EMERGENCY));
    Stream.of("bob", "bob")
        .forEach(name -> accepted(emergency(lab.phone(name), SOLO, EMERGENCY)).phone.vanish());
    MediaEnd living = accepted(emergency(lab.phone("dispatch"), SOLO, EMERGENCY)).media;
    alice.media.stream(3);
    living.messages();

    lab.advanceSeconds(1);
    living.expect(QUEUE_POSITION_INFO);
    lab.advanceSeconds(0.9);
    assertThat(living.types()).contains(TRANSMISSION_GRANTED);
  }

  @Test
  void theRollIsCalledUntilTheSlotIsHandedOn() {
    Call alice = accepted(emergency(lab.start().phone("alice"), SOLO, EMERGENCY));
    MediaEnd dying = accepted(emergency(lab.phone("bob"), SOLO, EMERGENCY)).media;
    MediaEnd living = accepted(emergency(lab.phone("bob"), SOLO, EMERGENCY)).media;
    alice.media.stream(3);

    // The slot is free 1.4 s from now. The first in the queue answers for half of that time.
    for (int tenth = 1; tenth < 14; tenth++) {
      lab.advanceSeconds(0.1);
      for (MediaEnd waiting : tenth <= 7 ? List.of(dying, living) : List.of(living)) {
        waiting.messages().stream()
            .filter(ControlMessage::ackRequested)
            .forEach(roll -> waiting.send(roll.ack(0)));
      }
    }
    lab.advanceSeconds(0.2);
    assertThat(living.types()).contains(TRANSMISSION_GRANTED);
    assertThat(dying.types()).doesNotContain(TRANSMISSION_GRANTED);
  }

  @Test
  void anEmergencyWithoutQueueingIsRejectedOnlyBehindTheLiving() {
    Call alice = accepted(emergency(lab.start().phone("alice"), SOLO, EMERGENCY));
    Phone phone = lab.phone("bob");
    MediaEnd bob =
        accepted(
                phone.invite(
                    phone.newMedia().with(""),
                    chat(SOLO) + EMERGENCY,
                    invite -> invite.plus("Resource-Priority", "mcpttp.15")))
            .media;
    bob.send(TRANSMISSION_REQUEST);
    alice.media.stream(0.5);
    assertThat(bob.expectCause(TRANSMISSION_REJECTED)).isEqualTo(1);

    bob.send(TRANSMISSION_REQUEST);
    lab.advanceSeconds(1.9);
    assertThat(bob.types()).contains(TRANSMISSION_GRANTED).doesNotContain(TRANSMISSION_REJECTED);
  }

  @Test
  void aRebootedClientReplacesItsOldLegAndKeepsItsStanding() {
    Phone before = lab.start().phone("alice");
    accepted(emergency(before, SOLO, EMERGENCY)).media.expect(TRANSMISSION_GRANTED);
    MediaEnd bob =
        accepted(
                lab.phone("bob")
                    .invite(chat(SOLO), invite -> invite.plus("Resource-Priority", "mcpttp.15")))
            .media;
    bob.send(TRANSMISSION_REQUEST);
    bob.expect(QUEUE_POSITION_INFO);

    Phone after = before.reboot().authorise("automatic");
    MediaEnd alice =
        accepted(after.invite(chat(SOLO), invite -> invite.plus("Resource-Priority", "mcpttp.15")))
            .media;
    bob.expect(TRANSMISSION_GRANTED);
    alice.send(TRANSMISSION_REQUEST);
    assertThat(bob.expectCause(TRANSMISSION_REVOKED))
        .as("her emergency still pre-empts")
        .isEqualTo(4);
    bob.endTransmission();
    alice.expect(TRANSMISSION_GRANTED);
  }

  @Test
  void aRebootedClientGetsBackIntoAFullCall() {
    Phone before = lab.start().phone("alice");
    accepted(emergency(before, "tiny-chat", EMERGENCY));
    Call bob = accepted(emergency(lab.phone("bob"), "tiny-chat", EMERGENCY));

    emergency(before.reboot().authorise("automatic"), "tiny-chat", EMERGENCY).expect("200");
    bob.bye();
  }

  @Test
  void anEmergencyGetsIntoACallThatIsFullOfDeadOnes() {
    lab.start();
    Stream.of("alice", "bob")
        .forEach(
            name -> accepted(emergency(lab.phone(name), "tiny-chat", EMERGENCY)).phone.vanish());
    lab.advanceSeconds(2);

    Call living = accepted(emergency(lab.phone("bob"), "tiny-chat", EMERGENCY));
    lab.advanceSeconds(2);

    assertThat(living.media.types()).contains(TRANSMISSION_GRANTED);
  }

  @Test
  void aRebootedMemberIsInvitedBackIntoAnEmergency() {
    Phone before = lab.start().phone("bob", SOLO);
    accepted(emergency(lab.phone("alice"), SOLO, EMERGENCY));
    before.expectCall().answer(200);

    Phone after = before.reboot().authorise("automatic");
    lab.advanceSeconds(3);
    assertThat(said(after.expectCall().answer(200).first)).contains("emergency-ind=true");
  }

  @Test
  void aCallThatRangForARebootedClientIsOfferedToItsNewSelf() {
    Phone before = lab.start().phone("bob", "fire-crew");
    Call alice = lab.phone("alice", "fire-crew").invite(prearranged("fire-crew"));
    before.expectCall().answer(180);

    before.reboot().authorise("automatic").expectCall().answer(200);
    alice.expect("200");
  }

  @Test
  void aListenerIsProbedBeforeItIsRemoved() {
    Call listener = lab.start().phone("alice").join("tiny-chat");
    lab.phone("bob").join("tiny-chat").phone.vanish();
    Phone carol = lab.phone("carol");
    lab.advanceSeconds(29);
    carol.invite(chat("tiny-chat")).expect("486/122");

    lab.advanceSeconds(1.1);
    carol.join("tiny-chat");
    lab.advanceSeconds(120);
    listener.bye();
    assertThat(expiries("dialog")).isOne();
  }

  @Test
  void aNewLegAtTheAddressOfADeadOneDoesNotKeepItAlive() {
    Call dead = lab.start().phone("alice").join(SOLO);
    dead.phone.vanish();
    Call heir = accepted(lab.phone("bob").invite(dead.media, chat(SOLO), invite -> invite));

    for (int second = 0; second < 32; second++) {
      heir.media.sendVideo(""); // A keep-alive.
      lab.advanceSeconds(1);
      heir.phone.expectNothing();
    }
    assertThat(expiries("dialog")).isOne();
  }

  @Test
  void theNewestPreEstablishedSessionIsUsed() {
    Phone before = lab.start().phone("bob", "fire-crew");
    Standing.of(before);
    Standing newest = Standing.of(before.reboot().authorise("automatic"));

    lab.phone("alice", "fire-crew").invite(prearranged("fire-crew")).expect("200");
    newest.expectConnect();
    lab.advanceSeconds(3);
    assertThat(lab.metric("pre_established_sessions")).isOne();
  }

  @Test
  void aSessionThatIgnoresConnectIsDroppedAndTheCallOfferedByInvite() {
    Standing deaf = Standing.of(lab.start().phone("bob", "fire-crew"));
    Call alice = accepted(lab.phone("alice", "fire-crew").invite(prearranged("fire-crew")));
    alice.media.transmit();
    alice.media.stream(6.1);
    assertThat(deaf.media().types()).filteredOn(type -> type == CONNECT).hasSize(3);

    Call bob = deaf.phone().expectCall().answer(200);
    deaf.dialog().accept("BYE");
    bob.media.receiveNext();
    alice.media.show("picture", bob.media);
    assertThat(expiries("pre-established-session")).isOne();
  }

  @Test
  void aSecondOfferThatRingsForEverIsCancelled() {
    startWithCounty();
    Standing deaf = Standing.of(lab.phone("bob"));
    Call far =
        accepted(
            fromCounty(
                "terminating", prearranged("bob") + uri("mcvideo-calling-group-id", COUNTY_CREW)));
    lab.advanceSeconds(6.1);
    Call ringing = deaf.phone().expectCall().answer(180);
    deaf.dialog().accept("BYE");

    for (int second = 0; second < 30; second++) {
      lab.advanceSeconds(1);
      county.poll(message -> false); // The county answers its probes.
    }
    ringing.expectCancel();
    assertThat(far.accept("BYE").header("Reason")).contains("SIP;cause=408");
    assertThat(expiries("invitation")).isOne();
  }

  @Test
  void aPartnersCallIsOfferedByInviteToo() {
    startWithCounty();
    Standing deaf = Standing.of(lab.phone("bob"));
    Call far =
        accepted(
            fromCounty(
                "terminating", prearranged("bob") + uri("mcvideo-calling-group-id", COUNTY_CREW)));
    lab.advanceSeconds(6.1);

    Call bob = deaf.phone().expectCall().answer(200);
    far.accept("INVITE");
    lab.loops.settle();
    far.media.show("picture", bob.media);
  }

  @Test
  void anEmergencyThatASessionLeavesUnansweredIsOfferedByInvite() {
    Standing deaf = Standing.of(lab.start().phone("bob", SOLO));
    accepted(emergency(lab.phone("alice"), SOLO, EMERGENCY));
    lab.advanceSeconds(3);

    assertThat(said(deaf.phone().expectCall().answer(200).first)).contains("emergency-ind=true");
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aConstituentArbitratesAloneWhenItsPartnerFallsSilent(boolean emergency) {
    startWithCounty();
    Call alice = lab.phone("alice").join(SOLO);
    MediaEnd bob = lab.phone("bob").join(SOLO).media;
    accepted(callIn(""));
    county.vanish();

    if (emergency) {
      upgrade(alice, EMERGENCY).expect("200");
    } else {
      alice.media.send(TRANSMISSION_REQUEST);
    }
    lab.advanceSeconds(2.9);
    assertThat(alice.media.types()).contains(TRANSMISSION_GRANTED);
    bob.receiveNext();
    alice.media.show("picture", bob);
    assertThat(expiries("silent-partner")).isPositive();
  }

  @Test
  void theCallsMergeAgainWhenThePartnerAnswers() {
    startWithCounty();
    Call alice = lab.phone("alice").join(SOLO);
    lab.phone("bob").join(SOLO);
    Call trunk = accepted(callIn(""));
    alice.media.send(TRANSMISSION_REQUEST);
    lab.advanceSeconds(2);
    assertThat(alice.media.types()).contains(TRANSMISSION_GRANTED);

    trunk.media.send(TRANSMISSION_IDLE);
    assertThat(contentOf(trunk.accept("INFO"), Bodies.TRANSMISSION_REQUEST)).contains(id("alice"));
    trunk.bye();
  }

  @Test
  void aRestartedPartnerReplacesItsOldTrunk() {
    startWithCounty();
    lab.phone("alice").join(SOLO);
    Call old = accepted(callIn(""));

    callIn("").expect("200");
    old.accept("BYE");
    fromCounty(
            "controlling",
            prearranged(SOLO)
                + uri("mcvideo-calling-user-id", ERIN)
                + uri("mcvideo-calling-group-id", COUNTY_CREW))
        .expect("403/128");
  }

  @Test
  void aConstituentThatHasRestartedIsCalledInAgainWithTheEmergency() {
    defineTemporary(SOLO, COUNTY_CREW);
    startWithCounty();
    Call dispatch = lab.phone("dispatch").join("joint");
    Call forgotten = county.expectCall().answer(focusAnswer());

    upgrade(dispatch, EMERGENCY).expect("200");
    forgotten.reply(forgotten.expectRequest("INVITE"), 481);
    Call again = county.expectCall().answer(focusAnswer());
    assertThat(said(again.first)).contains("emergency-ind=true", id("dispatch"));
    dispatch.bye();
  }

  @Test
  void aRegroupedChatCallGoesOnWhenItsFirstCallerCancels() {
    markRegrouped(SOLO, COUNTY_TEMPORARY);
    startWithCounty();
    Call first = lab.phone("alice").invite(chat(SOLO));
    Call second = lab.phone("bob").join(SOLO);
    first.cancel();
    first.expect("487");

    second.phone.expectNothing();
    MediaEnd carol = lab.phone("carol").join(SOLO).media;
    second.media.transmit();
    carol.receiveNext();
    second.media.show("picture", carol);
  }

  @Test
  void theFirstCallerOfARegroupedGroupWaitsThreeSecondsForASilentPartner() {
    markRegrouped(SOLO, COUNTY_TEMPORARY);
    startWithCounty();
    Call first = lab.phone("alice").invite(chat(SOLO));
    lab.advanceSeconds(3);
    assertThat(first.pollResponse().map(Texts::outcome)).contains("200");
  }

  @Test
  void anAdHocReferWhoseControllingFunctionRingsForEverIsCancelled() {
    lab.config.edit("server.xml", "<server ", "<server roles=\"participating\" ");
    county = lab.newPhone("sip:controlling@mcvideo.example", "127.0.0.5", null);
    lab.config.with(
        "<systems><system name=\"half\"><peer address=\"127.0.0.5\"/><next-hop>sip:%s</next-hop><controlling>%s</controlling><groups>mcvideo.example</groups></system></systems>"
            .formatted(Syntax.hostPort(county.address()), county.id));
    county.aimAt(lab.start().address);
    Standing alice = Standing.of(lab.phone("alice"));
    SipRequest refer =
        alice.phone().send(alice.refer(list("bob"), alice.phone().info(session("adhoc", ""))));
    Call ringing = county.expectCall().answer(180);

    lab.advanceSeconds(31.5);
    ringing.expectCancel();
    assertThat(alice.phone().finalResponseTo(refer).status()).isEqualTo(504);
    refer = alice.phone().send(alice.refer(list("bob"), alice.phone().info(session("adhoc", ""))));
    county.expectCall().answer(603);
    assertThat(alice.phone().finalResponseTo(refer).status()).isEqualTo(603);
    assertThat(expiries("call-setup")).isOne();
  }

  @Test
  void theLongestTransmissionAppliesWhenTheEmergencyEnds() {
    lab.config.with("<transmission-control longest-transmission=\"5\"/>");
    Call alice = accepted(emergency(lab.start().phone("alice"), SOLO, EMERGENCY));
    lab.phone("bob").join(SOLO);
    alice.media.stream(8);
    assertThat(alice.media.types()).doesNotContain(TRANSMISSION_REVOKED);

    alice.reinvite(END_EMERGENCY, 0).expect("200");
    assertThat(alice.media.expectCause(TRANSMISSION_REVOKED)).isEqualTo(2);
  }

  @Test
  void aPositionCarriesItsAgeAndExpires() {
    Phone alice = lab.start().phone("alice");
    Phone bob = lab.phone("bob", SOLO);
    alice.ask(alice.request("MESSAGE", alice.info(""), location(48, 11)));
    String reported = lab.loops.now().truncatedTo(java.time.temporal.ChronoUnit.SECONDS).toString();

    lab.advanceSeconds(590);
    alert(alice, SOLO, flag("alert-ind", true));
    alice.expectMessage();
    SipRequest aged = bob.expectMessage();
    assertThat(contentOf(aged, Bodies.LOCATION))
        .contains(
            "<anyExt><locTimestamp>" + reported + "</locTimestamp></anyExt></CurrentLocation>");
    assertThat(aged.body().get(Bodies.LOCATION))
        .isEqualTo(body(location(48, 11)).get(Bodies.LOCATION));

    lab.advanceSeconds(20);
    alert(alice, SOLO, flag("alert-ind", true));
    assertThat(bob.expectMessage().body().has(Bodies.LOCATION)).isFalse();
    assertThat(expiries("position")).isOne();
  }

  @Test
  void anAffiliationIsPublishedAgainToAPartnerThatHasForgottenIt() {
    startWithCounty();
    Phone alice = lab.phone("alice");
    alice.ask(alice.affiliation("1", COUNTY_CREW));
    SipRequest publish = county.expectRequest("PUBLISH");
    county.reply(publish, SipResponse.of(200));
    Call subscription = county.take(county.expectRequest("SUBSCRIBE"));
    subscription.reply(subscription.first, 200);
    county.ask(
        subscription
            .request("NOTIFY", publish.body().only(Bodies.PRESENCE).parts().get(0))
            .plus("Event", "presence")
            .plus("Subscription-State", "active"));

    lab.advanceSeconds(300);
    subscription.reply(subscription.expectRequest("SUBSCRIBE"), 481);
    lab.advanceSeconds(5);
    SipRequest again = county.expectRequest("PUBLISH");
    assertThat(contentOf(again, Bodies.PRESENCE)).contains(alice.clientId);
    county.reply(again, SipResponse.of(403));
  }
}

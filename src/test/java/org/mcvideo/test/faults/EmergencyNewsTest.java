package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.EMERGENCY;
import static org.mcvideo.test.support.Texts.EMERGENCY_WITH_ALERT;
import static org.mcvideo.test.support.Texts.END_EMERGENCY;
import static org.mcvideo.test.support.Texts.END_PERIL;
import static org.mcvideo.test.support.Texts.PERIL;
import static org.mcvideo.test.support.Texts.body;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.ext;
import static org.mcvideo.test.support.Texts.flag;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.list;
import static org.mcvideo.test.support.Texts.location;
import static org.mcvideo.test.support.Texts.text;
import static org.mcvideo.test.support.Texts.uri;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.test.support.Admin;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.Phone;

/** Everyone learns every change of an emergency, whole and true. */
class EmergencyNewsTest extends FaultTest {
  private static final String END_BOTH = END_EMERGENCY + flag("alert-ind", false);

  private Admin admin;
  private Call alice;
  private Call carol;
  private Call bob;
  private Call dispatch;

  /**
   * Alice and Carol are in fire-chat and Bob in solo. The dispatcher merges them, and Alice raises.
   */
  private void mergeAndRaise() throws IOException {
    defineTemporary("fire-chat", SOLO);
    admin = startWithApi();
    alice = lab.phone("alice").join("fire-chat");
    carol = lab.phone("carol").join("fire-chat");
    bob = lab.phone("bob").join(SOLO);
    dispatch = lab.phone("dispatch").join("joint");
    upgrade(alice, EMERGENCY_WITH_ALERT).expect("200");
    Stream.of(carol, bob, dispatch)
        .forEach(
            call ->
                assertThat(said(call.accept("INVITE")))
                    .contains("emergency-ind=true", "alert-ind=true", id("alice")));
  }

  @AfterEach
  void split() {
    if (admin != null) {
      admin
          .get("/calls")
          .valueStream()
          .filter(call -> call.get("group").asString().equals(id("joint")))
          .forEach(call -> admin.delete("/calls/" + call.get("id").asString()));
    }
  }

  private static void assertHasLocation(SipRequest told) {
    assertThat(told.body().get(Bodies.LOCATION))
        .isEqualTo(body(location(48, 11)).get(Bodies.LOCATION));
  }

  @Test
  void aSecondEmergencyReachesEveryConstituent() throws IOException {
    mergeAndRaise();
    upgrade(bob, EMERGENCY_WITH_ALERT, location(48, 11)).expect("200");

    for (Call call : List.of(alice, carol, dispatch)) {
      SipRequest told = call.phone.expectMessage();
      assertThat(said(told))
          .contains(
              "emergency-ind=true", "alert-ind=true", "calling-user-id=" + id("bob"), "mc-org=");
      assertHasLocation(told);
      call.phone.expectNothing();
    }
  }

  @Test
  void aCancellationOfEmergencyAndAlertReachesEveryConstituent() throws IOException {
    mergeAndRaise();
    alice.reinvite(END_BOTH, 0).expect("200");

    Stream.of(carol, bob, dispatch)
        .forEach(
            call ->
                assertThat(said(call.accept("INVITE")))
                    .contains("emergency-ind=false", "alert-ind=false"));
    assertThat(admin.get("/alerts")).isEmpty();
  }

  @Test
  void anAlertAloneAndItsCancellationCrossTheTrunks() throws IOException {
    mergeAndRaise();
    alert(bob.phone, SOLO, flag("alert-ind", true), location(48, 11));
    bob.phone.expectMessage();
    Stream.of(alice, carol, dispatch)
        .forEach(call -> assertHasLocation(call.phone.expectMessage()));

    alert(dispatch.phone, "joint", flag("alert-ind", false) + uri("originated-by", "bob"));
    Stream.of(alice, carol, bob, dispatch)
        .forEach(
            call ->
                assertThat(said(call.phone.expectMessage()))
                    .contains("alert-ind=false", "originated-by=" + id("bob")));
    assertThat(admin.column("/alerts", "user")).containsOnly(id("alice"));
  }

  @Test
  void anAlertReachesTheOtherConstituentsWithoutACall() throws IOException {
    defineTemporary("fire-chat", SOLO);
    markRegrouped(SOLO, "joint");
    admin = startWithApi();
    Phone other = lab.phone("carol", "fire-chat");
    Phone sender = lab.phone("bob");

    alert(sender, SOLO, flag("alert-ind", true), location(48, 11));
    assertHasLocation(other.expectMessage());
    alert(sender, SOLO, flag("alert-ind", false));
    assertThat(said(other.expectMessage())).contains("alert-ind=false", id("bob"));
    assertThat(admin.get("/alerts")).isEmpty();
  }

  @Test
  void aPartnersSecondEmergencyReachesOurMembersAndOursReachesIt() {
    startWithCounty();
    Call member = lab.phone("alice").join(SOLO);
    Call trunk = accepted(callIn(EMERGENCY));
    member.accept("INVITE");

    String second =
        uri("mcvideo-calling-user-id", FRANK) + EMERGENCY_WITH_ALERT + text("mc-org", "County");
    upgrade(trunk, second, location(48, 11)).expect("200");
    SipRequest told = member.phone.expectMessage();
    assertThat(said(told)).contains(FRANK, "alert-ind=true", "mc-org=County");
    assertHasLocation(told);
    upgrade(trunk, second, location(48, 11)).expect("200");
    member.phone.expectNothing();

    upgrade(member, EMERGENCY_WITH_ALERT, location(48, 11)).expect("200");
    SipRequest ours = trunk.accept("INVITE");
    assertThat(said(ours))
        .contains("calling-user-id=" + id("alice"), "emergency-ind=true", "alert-ind=true");
    assertHasLocation(ours);
    trunk.bye();
  }

  @Test
  void aNewEmergencyCallByTheSameUserIsAnnounced() {
    Phone raiser = lab.start().phone("alice");
    accepted(emergency(raiser, SOLO, EMERGENCY)).bye();
    Phone member = lab.phone("bob");
    accepted(member.invite(chat(SOLO), invite -> invite.plus("Resource-Priority", "mcpttp.15")));

    accepted(emergency(raiser, SOLO, EMERGENCY));
    assertThat(said(member.expectMessage())).contains("emergency-ind=true", id("alice"));
  }

  @Test
  void theStateOfATemporaryGroupLeavesWithIt() {
    startWithCounty();
    Call member = lab.phone("alice").join(SOLO);
    Call trunk = accepted(callIn(EMERGENCY_WITH_ALERT));
    member.accept("INVITE");

    trunk.bye();
    assertThat(said(member.accept("INVITE"))).contains("emergency-ind=false");
    assertThat(said(member.phone.expectMessage())).contains("alert-ind=false", ERIN);
    assertThat(said(lab.phone("bob").invite(chat(SOLO)).expect("200"))).doesNotContain("emergency");
  }

  @Test
  void theStateOfATemporaryGroupLeavesAnEmptyConstituentToo() {
    startWithCounty();
    accepted(callIn(EMERGENCY)).bye();
    assertThat(said(lab.phone("bob").invite(chat(SOLO)).expect("200"))).doesNotContain("emergency");
  }

  @Test
  void theStateOfATemporaryGroupDoesNotSurviveARestart() throws IOException {
    startWithCounty();
    accepted(callIn(EMERGENCY_WITH_ALERT));
    lab.restart(Duration.ofSeconds(1));
    assertThat(lab.metric("emergencies")).isZero();
  }

  @Test
  void aMembersOwnEmergencyStaysWhenTheTemporaryGroupLeaves() {
    startWithCounty();
    Call member = lab.phone("alice").join(SOLO);
    Call trunk = accepted(callIn(EMERGENCY));
    member.accept("INVITE");
    upgrade(member, EMERGENCY).expect("200");
    trunk.accept("INVITE");

    trunk.bye();
    member.phone.expectNothing();
    assertThat(said(lab.phone("bob", SOLO).expectCall().answer(200).first))
        .contains("emergency-ind=true", id("alice"));
  }

  @Test
  void anEmergencyThatCrossesThePartnersCancellationStands() {
    startWithCounty();
    Call member = lab.phone("alice").join(SOLO);
    Call trunk = accepted(callIn(EMERGENCY));
    member.accept("INVITE");
    upgrade(member, EMERGENCY).expect("200");
    trunk.reply(trunk.expectRequest("INVITE"), 491);

    trunk.reinvite(uri("mcvideo-calling-user-id", ERIN) + END_EMERGENCY, 0).expect("200");
    lab.advanceSeconds(0.5);
    assertThat(said(trunk.accept("INVITE"))).contains("emergency-ind=true", id("alice"));
    member.phone.expectNothing();
    trunk.bye();
  }

  @Test
  void aRegroupedGroupNamesTheUserWhoRaisedItsEmergency() {
    markRegrouped(SOLO, COUNTY_TEMPORARY);
    startWithCounty();
    accepted(emergency(lab.phone("alice"), SOLO, EMERGENCY_WITH_ALERT));
    assertThat(said(county.expectCall().answer(403).first))
        .contains("calling-user-id=" + id(SOLO), "originated-by=" + id("alice"));
  }

  @Test
  void aRefusalStatesWhatStands() {
    Call barred = lab.start().phone("carol").join(SOLO);
    assertThat(said(barred.reinvite(END_EMERGENCY, 0).expect("403")))
        .isEqualTo("emergency-ind=false");
    assertThat(said(barred.reinvite(END_PERIL, 0).expect("403")))
        .isEqualTo("imminentperil-ind=false");
    assertThat(said(alert(barred.phone, SOLO, flag("alert-ind", false))))
        .isEqualTo("alert-ind=false");

    accepted(emergency(lab.phone("alice"), SOLO, EMERGENCY));
    barred.accept("INVITE");
    assertThat(said(barred.reinvite(EMERGENCY, 15).expect("403")))
        .isEqualTo("emergency-ind=true alert-ind=false");
  }

  @Test
  void anAlertIsNotLostWithTheEmergencyThatASlowMemberMissed() {
    Call raiser = lab.start().phone("alice").join(SOLO);
    Call slow = lab.phone("bob").join(SOLO);
    upgrade(raiser, EMERGENCY_WITH_ALERT, location(48, 11)).expect("200");
    slow.reply(slow.expectRequest("INVITE"), 491);
    raiser.reinvite(END_EMERGENCY, 0).expect("200");

    lab.advanceSeconds(2);
    assertThat(said(slow.phone.expectMessage()))
        .contains("alert-ind=true", id("alice"))
        .doesNotContain("emergency-ind");
  }

  @Test
  void aCancellationThatAMemberRefusedAsAReinviteIsToldWhole() {
    Call raiser = accepted(emergency(lab.start().phone("alice"), SOLO, EMERGENCY));
    Call member =
        accepted(
            lab.phone("bob")
                .invite(chat(SOLO), invite -> invite.plus("Resource-Priority", "mcpttp.15")));
    raiser.reinvite(END_EMERGENCY, 0).expect("200");
    SipRequest refused = member.expectRequest("INVITE");
    raiser.reinvite(PERIL, 8).expect("200");

    member.reply(refused, 488);
    assertThat(said(member.phone.expectMessage()))
        .contains("emergency-ind=false", "imminentperil-ind=true");
  }

  @Test
  void aMemberWhomTheInviteCannotReachIsToldByMessage() {
    Phone member = lab.start().phone("bob", SOLO);
    accepted(emergency(lab.phone("alice"), SOLO, EMERGENCY));
    member.expectCall().answer(488);
    assertThat(said(member.expectMessage())).contains("emergency-ind=true", id("alice"));
  }

  @Test
  void aMessageThatFailsIsSentAgainUntilItsDeadline() {
    Phone member = lab.start().phone("bob", SOLO);
    Phone sender = lab.phone("alice");
    alert(sender, SOLO, flag("alert-ind", true));
    sender.expectMessage();
    member.reply(member.expectRequest("MESSAGE"), SipResponse.of(480));

    lab.advanceSeconds(2);
    assertThat(said(member.expectRequest("MESSAGE"))).contains("alert-ind=true");
    lab.advanceSeconds(200);
    assertThat(expiries("notification")).isOne();
  }

  @Test
  void aMessageThatWasOvertakenIsFollowedByThePresentState() {
    Phone member = lab.start().phone("bob", SOLO);
    Phone sender = lab.phone("alice");
    alert(sender, SOLO, flag("alert-ind", true));
    SipRequest late = member.expectRequest("MESSAGE");
    alert(sender, SOLO, flag("alert-ind", false));
    member.expectMessage();

    member.reply(late, SipResponse.of(200));
    assertThat(said(member.expectMessage())).contains("alert-ind=false", id("alice"));
  }

  @Test
  void aMemberWhoAffiliatesLaterLearnsWhatStands() {
    accepted(emergency(lab.start().phone("alice"), SOLO, EMERGENCY_WITH_ALERT)).bye();
    assertThat(said(lab.phone("bob", SOLO).expectMessage()))
        .contains("emergency-ind=true", "alert-ind=true", id("alice"));
  }

  @Test
  void aReplacedAdHocAlertIsCancelledForThoseWhoHadIt() {
    Phone sender = lab.start().phone("alice");
    Phone first = lab.phone("bob");
    lab.phone("carol");
    for (String name : List.of("bob", "carol")) {
      sender.ask(sender.request("MESSAGE", sender.info(ext("adhoc-alert-ind", true)), list(name)));
      assertThat(said(first.expectMessage())).contains("adhoc-alert-ind=" + name.equals("bob"));
    }
  }

  @Test
  void aMemberWhoLeavesBeforeReadingTheAnswerIsToldByMessage() {
    Call raiser = lab.start().phone("alice").join(SOLO);
    lab.phone("bob").join(SOLO);
    raiser.reinvite(PERIL, 8).unacknowledgedResponse();

    raiser.bye();
    assertThat(said(raiser.phone.expectMessage())).contains("imminentperil-ind=true");
  }

  @Test
  void aConstituentWhoseByeCrossesAnEmergencyIsCalledInAgain() {
    defineTemporary(SOLO, COUNTY_CREW);
    startWithCounty();
    Call dispatch = lab.phone("dispatch").join("joint");
    Call leaving = county.expectCall().answer(focusAnswer());
    upgrade(dispatch, EMERGENCY).expect("200");
    leaving.expectRequest("INVITE");

    leaving.bye();
    Call again = county.expectCall().answer(focusAnswer());
    assertThat(said(again.first)).contains("emergency-ind=true", id("dispatch"));
    again.bye();
    county.expectNothing();
  }

  @Test
  void anAlertThatCrossesThePartnersCancellationIsNotTakenBack() {
    markRegrouped(SOLO, COUNTY_TEMPORARY);
    startWithCounty();
    assertThat(alert(lab.phone("alice"), SOLO, flag("alert-ind", true)).status()).isEqualTo(200);
    SipRequest raising = county.expectRequest("MESSAGE");
    SipRequest cancelling =
        county.request(
            "MESSAGE",
            county.info(
                uri("mcvideo-request-uri", SOLO)
                    + uri("mcvideo-calling-group-id", COUNTY_TEMPORARY)
                    + flag("alert-ind", false)
                    + uri("originated-by", "alice")));
    assertThat(county.ask(Phone.to(id("controlling"), cancelling)).status()).isEqualTo(200);
    assertThat(lab.metric("alerts")).isZero();

    county.reply(raising, SipResponse.of(200));
    county.expectNothing();
  }
}

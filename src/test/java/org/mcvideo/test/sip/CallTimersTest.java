package org.mcvideo.test.sip;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.media.control.MessageType.ACKNOWLEDGE;
import static org.mcvideo.test.support.Texts.EMERGENCY;
import static org.mcvideo.test.support.Texts.END_EMERGENCY;
import static org.mcvideo.test.support.Texts.PERIL;
import static org.mcvideo.test.support.Texts.body;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.infoOf;
import static org.mcvideo.test.support.Texts.list;
import static org.mcvideo.test.support.Texts.prearranged;
import static org.mcvideo.test.support.Texts.session;
import static org.mcvideo.test.support.Texts.uri;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.mcvideo.media.control.Field;
import org.mcvideo.media.control.FieldId;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.Phone;
import org.mcvideo.test.support.Standing;
import org.mcvideo.xml.body.Param;

/** TNG1, TNG2, TNG3, the release policy, and members who are slow or silent. */
class CallTimersTest extends LabTest {
  private Phone alice;
  private Phone bob;
  private Phone carol;

  private Call call(String group) {
    alice = lab.start().phone("alice", group);
    bob = lab.phone("bob", group);
    carol = lab.phone("carol", group);
    return alice.invite(prearranged(group));
  }

  @Test
  void theCallerWaitsForRequiredMembers() {
    Call caller = call("strict-crew");
    carol.expectCall().answer(200);
    lab.advanceSeconds(4.9);
    alice.expectNothing();
    bob.expectCall().answer(200);
    caller.expect("200");
  }

  @Test
  void tng1AbandonsTheCall() {
    Call caller = call("strict-crew");
    Call answered = carol.expectCall().answer(200);
    Call ringing = bob.expectCall().answer(180);
    lab.advanceSeconds(5);
    caller.expect("480/112");
    answered.accept("BYE");
    ringing.expectCancel();
  }

  @Test
  void tng1ProceedsOnceTheMinimumHasAnswered() {
    Call caller = call("patient-crew");
    Call slow = carol.expectCall().answer(180);
    bob.expectCall().answer(180);
    lab.advanceSeconds(6);
    alice.expectNothing();
    slow.answer(200);
    caller.expect("200/111");
  }

  @Test
  void aRequiredMembersRefusalIsPassedOn() {
    Call caller = call("strict-crew");
    bob.expectCall().answer(486);
    caller.expect("486/112");
  }

  @Test
  void theMinimumMustAnswerAndStayAffiliated() {
    Call failed = call("quorum-crew");
    Call only = bob.expectCall().answer(200);
    alice.expectNothing();
    carol.expectCall().answer(486);
    failed.expect("480");
    only.accept("BYE");

    Call caller = alice.invite(prearranged("quorum-crew"));
    bob.expectCall().answer(200);
    carol.expectCall().answer(200);
    caller.expect("200");
    carol.affiliate();
    caller.accept("BYE");
  }

  @Test
  void membersWhoNeverAnswerAreGivenUp() {
    Call caller = call("fire-crew");
    Call ringing = bob.expectCall().answer(180);
    lab.advanceSeconds(29.9);
    alice.expectNothing();
    lab.advanceSeconds(0.2);
    caller.expect("480");
    ringing.accept("CANCEL");
  }

  @Test
  void anIdlePrearrangedCallEndsAndAnIdleChatCallDoesNot() {
    Call caller = call("fire-crew");
    bob.expectCall().answer(200);
    carol.expectCall().answer(486);
    caller.expect("200");
    Call chat = carol.join("fire-chat");
    lab.advanceSeconds(29.9);
    alice.expectNothing();
    lab.advanceSeconds(0.2);
    caller.accept("BYE");
    lab.advanceSeconds(120);
    chat.bye();
  }

  @Test
  void t5EndsACallInWhichNobodyReceives() {
    Call caller = call("fire-crew");
    bob.expectCall().answer(200);
    carol.expectCall().answer(486);
    caller.expect("200");
    lab.advanceSeconds(25);
    caller.media.transmit();
    lab.advanceSeconds(5.1);
    caller.accept("BYE");
  }

  @Test
  void thePolicyCanEndACallWithItsInitiator() {
    lab.config.edit("server.xml", "<calls ", "<calls release-when-initiator-leaves=\"true\" ");
    Call caller = call("fire-crew");
    List<Call> members = List.of(bob.expectCall().answer(200), carol.expectCall().answer(200));
    caller.expect("200");
    caller.bye();
    members.forEach(member -> member.accept("BYE"));
  }

  @Test
  void tng3PausesDuringAnEmergencyAndStartsAfresh() {
    Call caller = call("open-crew");
    caller.expect("200");
    Call member = bob.expectCall().answer(200);
    Call other = carol.expectCall().answer(200);
    lab.advanceSeconds(290);
    caller.reinvite(EMERGENCY, 15).expect("200");
    List.of(member, other).forEach(each -> each.accept("INVITE"));
    lab.advanceSeconds(400);
    caller.reinvite(END_EMERGENCY, 0).expect("200");
    List.of(member, other).forEach(each -> each.accept("INVITE"));
    lab.advanceSeconds(299);
    alice.expectNothing();
    lab.advanceSeconds(2);
    caller.accept("BYE");
  }

  @Test
  void tng2EndsTheEmergencyButNotTheCallAndASecondEmergencyDoesNotRestartIt() {
    Call first = lab.start().phone("alice").join("open-chat");
    Call second = lab.phone("bob").join("open-chat");
    carol = lab.phone("carol", "open-chat");
    first.reinvite(EMERGENCY, 15).expect("200");
    second.accept("INVITE");
    carol.expectCall().answer(603);
    lab.advanceSeconds(50);
    second.reinvite(EMERGENCY, 15).expect("200");
    List.of(first.phone, carol).forEach(Phone::expectMessage);

    lab.advanceSeconds(10.1);

    for (SipRequest told :
        List.of(first.accept("INVITE"), second.accept("INVITE"), carol.expectMessage())) {
      assertThat(infoOf(told).isFalse(Param.EMERGENCY_IND)).isTrue();
    }
    first.bye();
  }

  @Test
  void anEmergencyOutlivesItsCallAndIsCancelledByMessage() {
    alice = lab.start().phone("alice");
    Call call =
        alice.invite(
            chat("fire-chat") + EMERGENCY, invite -> invite.plus("Resource-Priority", "mcpttp.15"));
    call.expect("200");
    call.bye();
    bob = lab.phone("bob");
    Call later =
        bob.invite(chat("fire-chat"), invite -> invite.plus("Resource-Priority", "mcpttp.15"));
    assertThat(infoOf(later.expect("200")).isTrue(Param.EMERGENCY_IND)).isTrue();

    assertThat(
            alice
                .ask(
                    alice.request(
                        "MESSAGE",
                        alice.info(uri("mcvideo-request-uri", "fire-chat") + END_EMERGENCY)))
                .status())
        .isEqualTo(200);

    assertThat(infoOf(alice.expectMessage()).toString())
        .contains("emergency-ind=false", "alert-ind-rcvd=true");
    assertThat(infoOf(later.accept("INVITE")).isFalse(Param.EMERGENCY_IND)).isTrue();
  }

  @Test
  void aMemberInGlareEndsInTheLatestStateAndOneWhoRefusesIsToldByMessage() {
    Call raiser = lab.start().phone("alice").join("fire-chat");
    Call busy = lab.phone("bob").join("fire-chat");
    Call refuser = lab.phone("carol").join("fire-chat");
    raiser.reinvite(PERIL, 8).expect("200");
    SipRequest stale = busy.expectRequest("INVITE");
    refuser.reply(refuser.expectRequest("INVITE"), 488);
    assertThat(infoOf(refuser.phone.expectMessage()).isTrue(Param.IMMINENTPERIL_IND)).isTrue();
    raiser.reinvite(EMERGENCY, 15).expect("200");

    busy.reply(stale, 491);
    lab.advanceSeconds(4);

    assertThat(infoOf(busy.accept("INVITE")).toString())
        .contains("emergency-ind=true")
        .doesNotContain("imminentperil");
    busy.phone.expectNothing();
  }

  @Test
  void aRefusedConnectEndsTheCallButNotTheSession() {
    Standing standing = Standing.of(lab.start().phone("bob", "fire-crew"));
    alice = lab.phone("alice", "fire-crew");

    Call refused = alice.invite(prearranged("fire-crew"));
    refused.expect("200");
    standing.media().send(ACKNOWLEDGE, Field.of(FieldId.MCPC_REASON_CODE, 1));
    refused.accept("BYE");
    standing.dialog().bye();
  }

  @Test
  void aReferWithoutReferSubIsFollowedByNotify() {
    Standing standing = Standing.of(lab.start().phone("alice"));
    Call refer =
        standing
            .phone()
            .start(
                standing.groupRefer("fire-chat", session("chat", "")).set("Refer-Sub", "true"),
                null);
    refer.expect("200");
    assertThat(new String(refer.accept("NOTIFY").body().parts().get(0).content(), UTF_8))
        .startsWith("SIP/2.0 100");
    assertThat(new String(refer.accept("NOTIFY").body().parts().get(0).content(), UTF_8))
        .startsWith("SIP/2.0 200");
  }

  @Test
  void adHocCallsCanBeSwitchedOff() {
    lab.config.edit("service.xml", "support>true", "support>false");
    lab.start()
        .phone("alice")
        .invite(
            session("adhoc", ""), invite -> invite.withBody(invite.body().plus(body(list("bob")))))
        .expect("403/186");
  }
}

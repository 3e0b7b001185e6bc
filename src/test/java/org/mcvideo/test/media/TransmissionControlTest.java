package org.mcvideo.test.media;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.media.control.MessageType.MEDIA_RECEPTION_END_REQUEST;
import static org.mcvideo.media.control.MessageType.MEDIA_RECEPTION_OVERRIDE_NOTIFICATION;
import static org.mcvideo.media.control.MessageType.MEDIA_TRANSMISSION_NOTIFICATION;
import static org.mcvideo.media.control.MessageType.QUEUE_POSITION_INFO;
import static org.mcvideo.media.control.MessageType.QUEUE_POSITION_REQUEST;
import static org.mcvideo.media.control.MessageType.RECEIVE_MEDIA_REQUEST;
import static org.mcvideo.media.control.MessageType.RECEIVE_MEDIA_RESPONSE;
import static org.mcvideo.media.control.MessageType.REMOTE_TRANSMISSION_CANCEL_REQUEST;
import static org.mcvideo.media.control.MessageType.REMOTE_TRANSMISSION_CANCEL_RESPONSE;
import static org.mcvideo.media.control.MessageType.REMOTE_TRANSMISSION_REQUEST;
import static org.mcvideo.media.control.MessageType.REMOTE_TRANSMISSION_RESPONSE;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_CANCEL_REQUEST;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_CANCEL_REQUEST_NOTIFY;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_CANCEL_RESPONSE;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_CONTROL_ACK;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_END_NOTIFY;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_END_REQUEST;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_END_RESPONSE;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_GRANTED;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_IDLE;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_REJECTED;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_RELEASE;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_REQUEST;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_REVOKED;
import static org.mcvideo.test.support.Texts.EMERGENCY;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.sdpOf;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.mcvideo.media.control.ControlMessage;
import org.mcvideo.media.control.Field;
import org.mcvideo.media.control.FieldId;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.MediaEnd;
import org.mcvideo.test.support.Phone;

/** TS 24.581 6.3.4 to 6.3.7. */
class TransmissionControlTest extends LabTest {
  private MediaEnd join(String name, String group, String fmtp) {
    Phone phone = lab.phone(name);
    MediaEnd media = phone.join(group, phone.newMedia().with(fmtp)).media;
    media.messages();
    return media;
  }

  private MediaEnd join(String name) {
    return join(name, "fire-chat", "mc_queueing;mc_priority=255");
  }

  private void startWithOneSlot() {
    lab.config.edit("groups/fire-chat.xml", "members>2<", "members>1<");
    lab.start();
  }

  @Test
  void aRequestIsGrantedOnceHoweverOftenItComes() {
    lab.start();
    MediaEnd alice = join("alice");
    alice.send(TRANSMISSION_REQUEST);
    assertThat(alice.expectCause(TRANSMISSION_REJECTED)).isEqualTo(3);
    MediaEnd bob = join("bob");

    ControlMessage request =
        ControlMessage.of(TRANSMISSION_REQUEST, Field.of(FieldId.PRIORITY, 200)).withAck(true);
    alice.send(request);
    alice.send(request);

    assertThat(alice.expect(TRANSMISSION_CONTROL_ACK).toString())
        .endsWith("source=2;acked_app=MCV0;acked_type=0");
    ControlMessage granted = alice.expect(TRANSMISSION_GRANTED);
    assertThat(granted.toString())
        .matches(
            ".*;duration=65535;audio_ssrc=0x\\w+;video_ssrc=0x\\w+;priority=5;indicator=0x8000");
    assertThat(alice.expect(TRANSMISSION_GRANTED)).isEqualTo(granted);
    assertThat(bob.types()).containsExactly(MEDIA_TRANSMISSION_NOTIFICATION);
    assertThat(join("carol", "fire-chat", "").messages()).isEmpty();
  }

  @Test
  void idleIsRepeatedOnT2UpToC2() {
    lab.start();
    MediaEnd alice = join("alice");
    MediaEnd bob = join("bob");
    alice.transmit();
    alice.send(TRANSMISSION_RELEASE);
    assertThat(alice.types()).containsExactly(TRANSMISSION_IDLE);
    assertThat(bob.types())
        .containsExactly(
            MEDIA_TRANSMISSION_NOTIFICATION, TRANSMISSION_END_NOTIFY, TRANSMISSION_IDLE);
    lab.advanceSeconds(20);
    assertThat(
            bob.messages().stream().map(idle -> idle.number(FieldId.SEQUENCE_NUMBER).orElseThrow()))
        .hasSize(9)
        .isSorted()
        .doesNotHaveDuplicates();

    alice.send(TRANSMISSION_END_REQUEST);
    assertThat(alice.types()).endsWith(TRANSMISSION_END_RESPONSE, TRANSMISSION_IDLE);
  }

  @Test
  void theQueueIsByPriorityThenArrival() {
    startWithOneSlot();
    MediaEnd speaker = join("dispatch");
    MediaEnd carol = join("carol");
    MediaEnd alice = join("alice");
    MediaEnd bob = join("bob");
    MediaEnd withoutQueueing = join("alice", "fire-chat", "");
    speaker.transmit();
    withoutQueueing.send(TRANSMISSION_REQUEST);
    assertThat(withoutQueueing.expectCause(TRANSMISSION_REJECTED)).isEqualTo(1);
    for (MediaEnd each : List.of(carol, alice, bob, alice)) {
      each.send(TRANSMISSION_REQUEST, Field.of(FieldId.PRIORITY, 200));
      each.expect(QUEUE_POSITION_INFO);
    }
    assertThat(Stream.of(alice, bob, carol, speaker).map(this::position))
        .containsExactly("1/5", "2/5", "3/1", "254/0");

    bob.endTransmission();
    speaker.endTransmission();
    lab.advanceSeconds(5);
    assertThat(alice.messages())
        .filteredOn(message -> message.type() == TRANSMISSION_GRANTED)
        .as("T4 and C4")
        .hasSize(3)
        .allMatch(ControlMessage::ackRequested);
    alice.endTransmission();
    carol.expect(TRANSMISSION_GRANTED);
    carol.sendVideo("the first packet stops T4");
    lab.advanceSeconds(3);
    assertThat(carol.types()).doesNotContain(TRANSMISSION_GRANTED);
  }

  private String position(MediaEnd media) {
    media.send(QUEUE_POSITION_REQUEST);
    return media
        .expect(QUEUE_POSITION_INFO)
        .field(FieldId.QUEUE_INFO)
        .orElseThrow()
        .toString()
        .replaceAll("queue_position=(\\d+);queue_priority=", "$1/");
  }

  @Test
  void aPreEmptedTransmitterIsRevokedOnT3AndThenCutOff() {
    lab.start();
    MediaEnd alice = join("alice");
    MediaEnd carol = join("carol");
    MediaEnd dispatch = join("dispatch", "fire-chat", "");
    carol.transmit();
    alice.receiveNext();
    alice.transmit();
    carol.receiveNext();

    dispatch.send(TRANSMISSION_REQUEST);
    assertThat(carol.expectCause(TRANSMISSION_REVOKED)).isEqualTo(4);
    lab.advanceSeconds(4.9);
    carol.show("until she stops", alice);
    assertThat(carol.types()).filteredOn(type -> type == TRANSMISSION_REVOKED).hasSize(4);
    assertThat(dispatch.types()).doesNotContain(TRANSMISSION_GRANTED);

    lab.advanceSeconds(0.2);
    dispatch.expect(TRANSMISSION_GRANTED);
    carol.sendVideo("too late");
    assertThat(alice.video()).isEmpty();
    assertThat(alice.types()).doesNotContain(TRANSMISSION_REVOKED);
  }

  @Test
  void anEmergencyWaitsOneT3ForATransmitterThatNeverAnswers() {
    startWithOneSlot();
    Call alice = lab.phone("alice").join("fire-chat");
    MediaEnd dispatch = join("dispatch");
    dispatch.transmit();
    alice.media.asking();
    alice.reinvite(EMERGENCY, 15).expect("200");
    lab.advanceSeconds(1);
    alice.media.expect(TRANSMISSION_GRANTED);
    alice.media.show("help", dispatch);

    dispatch.send(TRANSMISSION_REQUEST);
    dispatch.expect(QUEUE_POSITION_INFO);
    assertThat(alice.media.types()).doesNotContain(TRANSMISSION_REVOKED);
  }

  @Test
  void mediaWithoutPermissionIsDroppedAndRevoked() {
    lab.start();
    MediaEnd alice = join("alice");
    MediaEnd bob = join("bob");
    alice.transmit();
    bob.receiveNext();
    alice.endTransmission();
    alice.sendVideo("in flight");
    assertThat(alice.types()).doesNotContain(TRANSMISSION_REVOKED);

    lab.advanceSeconds(0.6);
    alice.sendVideo("stubborn");
    assertThat(alice.expectCause(TRANSMISSION_REVOKED)).isEqualTo(3);
    assertThat(bob.video()).isEmpty();
    assertThat(lab.dropped("not_granted")).isEqualTo(2);
    alice.endTransmission();
    lab.advanceSeconds(3);
    assertThat(alice.types()).doesNotContain(TRANSMISSION_REVOKED);
  }

  @Test
  void aTransmissionThatNobodyReceivesEndsOnT11() {
    lab.start();
    MediaEnd alice = join("alice");
    MediaEnd bob = join("bob");
    alice.transmit();
    ControlMessage notification = bob.expect(MEDIA_TRANSMISSION_NOTIFICATION);
    bob.send(MediaEnd.naming(RECEIVE_MEDIA_REQUEST, notification));
    alice.stream(15);
    assertThat(bob.types())
        .as("T6 and C6")
        .containsExactly(RECEIVE_MEDIA_RESPONSE, RECEIVE_MEDIA_RESPONSE, RECEIVE_MEDIA_RESPONSE);
    bob.send(MediaEnd.naming(MEDIA_RECEPTION_END_REQUEST, notification));
    alice.stream(9.9);
    assertThat(alice.types()).doesNotContain(TRANSMISSION_END_REQUEST);

    lab.advanceSeconds(0.2);
    assertThat(alice.expectCause(TRANSMISSION_END_REQUEST)).isEqualTo(8);
    alice.send(TRANSMISSION_END_RESPONSE);
    bob.expect(TRANSMISSION_END_NOTIFY);
    assertThat(bob.ask(notification).toString()).contains("result=0;cause=255");
  }

  @Test
  void aReceiveOnlyMemberGetsNoPriorityAndNoGrant() {
    Call dave = lab.start().phone("dave").invite(chat("open-chat"));
    assertThat(sdpOf(dave.expect("200"))).doesNotContain("mc_priority");
    join("alice", "open-chat", "");
    dave.media.send(TRANSMISSION_REQUEST);
    assertThat(dave.media.expectCause(TRANSMISSION_REJECTED)).isEqualTo(5);
  }

  @Test
  void theAnswerAddsNothingThatWasNotOfferedAndSsrcsAreKeptUnlessTheyCollide() {
    lab.start();
    String fmtp =
        "mc_priority=3:mc_reception_priority=9:mc_implicit_request:mc_audio_ssrc=11:mc_video_ssrc=4000000000";
    Phone carol = lab.phone("carol");
    assertThat(
            sdpOf(
                carol
                    .invite(carol.newMedia().with("mc_implicit_request"), chat("fire-chat"), i -> i)
                    .expect("200")))
        .containsPattern("fmtp:MCVideo mc_transmission_ssrc=\\d+\r\n");
    Phone alice = lab.phone("alice");
    assertThat(
            sdpOf(
                alice.invite(alice.newMedia().with(fmtp), chat("fire-chat"), i -> i).expect("200")))
        .contains(
            "fmtp:MCVideo"
                + " mc_priority=3;mc_reception_priority=5;mc_implicit_request;mc_audio_ssrc=11;mc_video_ssrc=4000000000;");
    Phone bob = lab.phone("bob");
    assertThat(
            sdpOf(bob.invite(bob.newMedia().with(fmtp), chat("fire-chat"), i -> i).expect("200")))
        .contains("mc_video_ssrc")
        .doesNotContain("ssrc=11;", "=4000000000");
  }

  @Test
  void theStreamLimitRefusesARequestButAnEmergencyOverrides() {
    MediaEnd limited = lab.start().phone("limited").join("open-chat").media;
    Call alice = lab.phone("alice").join("open-chat");
    MediaEnd bob = join("bob", "open-chat", "");
    bob.transmit();
    limited.receiveNext();
    alice.media.transmit();
    assertThat(limited.ask(limited.expect(MEDIA_TRANSMISSION_NOTIFICATION)).toString())
        .contains("result=0;cause=7");

    alice.reinvite(EMERGENCY, 15).expect("200");

    assertThat(limited.expect(MEDIA_RECEPTION_OVERRIDE_NOTIFICATION).toString())
        .endsWith("overriding=" + id("alice") + ";overridden=" + id("bob"));
    bob.sendVideo("routine");
    alice.media.show("help", limited);
    assertThat(limited.video()).isEmpty();
  }

  @Test
  void anAuthorisedUserStartsAndEndsAnothersTransmission() {
    startWithOneSlot();
    MediaEnd dispatch = join("dispatch");
    MediaEnd alice = join("alice");
    MediaEnd bob = join("bob");
    bob.send(REMOTE_TRANSMISSION_REQUEST, Field.of(FieldId.USER, id("alice")));
    bob.expect(REMOTE_TRANSMISSION_RESPONSE);
    assertThat(alice.messages()).isEmpty();

    for (String user : List.of("alice", "bob")) {
      dispatch.send(REMOTE_TRANSMISSION_REQUEST, Field.of(FieldId.USER, id(user)));
    }
    alice.expect(TRANSMISSION_GRANTED);
    bob.expect(QUEUE_POSITION_INFO);
    for (String user : List.of("bob", "alice")) {
      dispatch.send(REMOTE_TRANSMISSION_CANCEL_REQUEST, Field.of(FieldId.USER, id(user)));
    }
    dispatch.expect(REMOTE_TRANSMISSION_CANCEL_RESPONSE);
    bob.expect(TRANSMISSION_CANCEL_REQUEST_NOTIFY);
    alice.expect(TRANSMISSION_END_REQUEST);
  }

  @Test
  void olderReleasesAreUnderstoodAndCanBeSpokenTo() {
    lab.config.with(
        "<transmission-control video-ssrc-field=\"both\" transmitter-as-user-id=\"true\""
            + " longest-transmission=\"4\"/>");
    startWithOneSlot();
    MediaEnd alice = join("alice");
    MediaEnd bob = join("bob");
    alice.transmit();
    assertThat(bob.expect(MEDIA_TRANSMISSION_NOTIFICATION).fields().stream().map(Field::id))
        .contains(
            FieldId.TRANSMITTING_USER, FieldId.USER, FieldId.VIDEO_SSRC, FieldId.VIDEO_SSRC_24);

    bob.serverSsrc = bob.ssrc;
    bob.send(RECEIVE_MEDIA_REQUEST, Field.of(FieldId.USER, id("alice")));
    assertThat(bob.expect(RECEIVE_MEDIA_RESPONSE).number(FieldId.RESULT)).contains(1);
    bob.send(TRANSMISSION_REQUEST);
    bob.send(TRANSMISSION_CANCEL_REQUEST);
    bob.expect(TRANSMISSION_CANCEL_RESPONSE);
    bob.expect(QUEUE_POSITION_INFO);
    assertThat(position(bob)).isEqualTo("254/0");

    lab.advanceSeconds(4);
    assertThat(alice.expectCause(TRANSMISSION_REVOKED)).isEqualTo(2);
  }
}

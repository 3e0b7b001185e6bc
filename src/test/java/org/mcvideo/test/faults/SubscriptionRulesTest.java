package org.mcvideo.test.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.id;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.Phone;

/** RFC 6665, at both ends. */
class SubscriptionRulesTest extends FaultTest {
  private static final String PARTICIPATING = "<" + id("participating") + ">";

  @Test
  void everyNotifyAssertsItsFunction() {
    Phone alice = lab.start().phone("alice");
    for (String event : List.of("presence", "poc-settings")) {
      Call events = accepted(alice.subscribe(id("participating"), event, "alice", 0));
      assertThat(events.accept("NOTIFY").header("P-Asserted-Identity")).contains(PARTICIPATING);
    }
    Call call = alice.join("fire-chat");
    Call conference = accepted(alice.subscribe(call.identity(), "conference", "fire-chat", 600));
    assertThat(conference.accept("NOTIFY").header("P-Asserted-Identity"))
        .contains("<" + id("controlling") + ">");
    call.bye();
    SipRequest last = conference.accept("NOTIFY");
    assertThat(last.required("Subscription-State")).startsWith("terminated");
    assertThat(last.header("P-Asserted-Identity")).contains("<" + id("controlling") + ">");
  }

  @Test
  void aSubscriptionOutlivesAPassingRefusalAndHoldsOneEvent() {
    Phone alice = lab.start().phone("alice");
    Call events =
        accepted(alice.subscribe(id("participating"), "presence", "alice", Syntax.FOREVER));
    events.reply(
        events.expectRequest("NOTIFY"), SipResponse.of(500).plus("Retry-After", "2 (busy)"));
    lab.advanceSeconds(2.1);
    events.reply(events.expectRequest("NOTIFY"), 488);
    events
        .send(events.request("SUBSCRIBE").plus("Event", "conference").plus("Expires", 0))
        .expect("403");
    events
        .send(events.request("SUBSCRIBE").plus("Event", "presence").plus("Expires", Syntax.FOREVER))
        .expect("200");
    events.reply(events.expectRequest("NOTIFY"), 481);
    events
        .send(events.request("SUBSCRIBE").plus("Event", "presence").plus("Expires", 0))
        .expect("481");
  }

  /**
   * Alice follows a partner's call. The result is her subscription, and the partner's end of ours.
   */
  private List<Call> subscribeAtCounty() {
    startWithCounty();
    Phone alice = lab.phone("alice");
    Call call = alice.invite(chat(COUNTY_CREW));
    county.expectCall().answer(focusAnswer());
    accepted(call);
    return List.of(
        alice.subscribe(call.identity(), "conference", COUNTY_CREW, 600),
        county.take(county.expectRequest("SUBSCRIBE")));
  }

  private static SipRequest notify(Call notifier, String event, String state) {
    return notifier.request("NOTIFY").plus("Event", event).plus("Subscription-State", state);
  }

  @Test
  void aSubscriptionThatIsGrantedLessIsRefreshedAtTheTargetOfItsNotify() {
    List<Call> ends = subscribeAtCounty();
    Call notifier = ends.get(1);
    String target = "sip:notifier@" + Syntax.hostPort(county.address());
    county.ask(
        notify(notifier, "conference", "active;expires=60").set("Contact", "<" + target + ">"));
    notifier.answer(SipResponse.of(200).plus("Expires", 60));
    assertThat(accepted(ends.get(0)).accept("NOTIFY").header("P-Asserted-Identity"))
        .contains(PARTICIPATING);
    assertThat(county.ask(notify(notifier, "presence", "terminated")).status()).isEqualTo(489);
    lab.advanceSeconds(31);
    SipRequest refresh = notifier.reply(notifier.expectRequest("SUBSCRIBE"), 481);
    assertThat(refresh.uri()).isEqualTo(target);
    assertThat(refresh.number("Expires").orElseThrow()).isBetween(565L, 571L);
    assertThat(ends.get(0).accept("NOTIFY").required("Subscription-State"))
        .startsWith("terminated");
  }

  @Test
  void aSubscriptionWithoutANotifyEndsAtTimerN() {
    List<Call> ends = subscribeAtCounty();
    ends.get(1).answer(SipResponse.of(200).plus("Expires", 600));
    accepted(ends.get(0));
    lab.advanceSeconds(32.1);
    assertThat(ends.get(0).accept("NOTIFY").required("Subscription-State"))
        .startsWith("terminated");
  }
}

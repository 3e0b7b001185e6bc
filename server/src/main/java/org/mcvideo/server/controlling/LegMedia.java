package org.mcvideo.server.controlling;

import static java.util.Objects.requireNonNull;

import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.call.Leg;
import org.mcvideo.media.call.LegSettings;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.media.net.Endpoint;
import org.mcvideo.media.net.HopProtection;
import org.mcvideo.protocol.ControlParameters;
import org.mcvideo.protocol.SdpOrigin;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.keys.Link;
import org.mcvideo.sip.message.Sdp;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.xml.config.GroupDocument;
import org.mcvideo.xml.config.Right;
import org.mcvideo.xml.config.UserProfile;

/** The offers and answers of one leg, and what they mean for its media (TS 24.581 clause 14). */
final class LegMedia {
  private static final int HIGHEST_PRIORITY = 255;

  private final Context context;
  private final Leg leg;
  private final GroupDocument.Member member;
  private final boolean trunk;
  private final boolean downstream;
  private final Optional<SessionMedia> formats;
  private Optional<HopProtection> hop;
  private final SdpOrigin origin = new SdpOrigin();
  private boolean inProcess;
  private ControlParameters ours;
  private @Nullable SessionMedia theirs;
  private @Nullable Sdp sent;

  LegMedia(
      Context context,
      Leg leg,
      GroupDocument.Member member,
      CallLeg.Role role,
      Optional<SessionMedia> formats,
      Optional<HopProtection> hop) {
    this.context = context;
    this.leg = leg;
    this.member = member;
    this.formats = formats;
    this.hop = hop;
    trunk = role != CallLeg.Role.MEMBER;
    downstream = role != CallLeg.Role.TEMPORARY_GROUP;
    ours =
        ControlParameters.NONE
            .flag(ControlParameters.Name.QUEUEING, context.config().server().control().queueing())
            .withPriority(ControlParameters.Name.PRIORITY, ceiling())
            .withSsrc(ControlParameters.Name.TRANSMISSION_SSRC, leg.controlSsrc());
  }

  Leg leg() {
    return leg;
  }

  GroupDocument.Member member() {
    return member;
  }

  /** Takes the keys and the pulse of a client whose media comes straight here. */
  void takeKeys(Flow flow, SipMessage<?> first) {
    if (flow.isHandOff()) {
      hop = first.body().get(Link.CLIENT_KEYS);
      first.body().get(Link.CLIENT_PULSE).ifPresent(leg::usePulse);
    }
  }

  /** False while the peer expects other formats than those of a protected call. */
  boolean agrees() {
    return theirs == null || formats.map(theirs::hasFormatsOf).orElse(true);
  }

  private Sdp reply(SessionMedia to, ControlParameters parameters) {
    return send(formats.map(to::withFormatsOf).orElse(to).reply(address(), parameters));
  }

  private int ceiling() {
    return member.receiveOnly()
        ? 0
        : trunk
            ? HIGHEST_PRIORITY
            : Math.min(member.priority(), context.config().service().priorityLevels());
  }

  /** The first offer, with the caller's codecs. */
  Sdp offer(SessionMedia caller) {
    return send(caller.offer(address(), ours));
  }

  /** A later offer: the same media, without the flags that only an answer carries. */
  Sdp offerAgain() {
    return theirs == null ? requireNonNull(sent) : reply(theirs, ours);
  }

  /** Whether the media of an offer or answer can use this leg's ports. */
  boolean fits(SessionMedia media) {
    return media.isProtected() == formats.isPresent()
        && media.isIpv6() == leg.localAddress().getAddress() instanceof Inet6Address;
  }

  /** An answer adds no parameter that the offer lacked, except the SSRCs. */
  Sdp answer(SessionMedia offer, boolean implicitRequest, boolean granted) {
    accept(offer);
    ControlParameters answer = ours;
    if (implicitRequest) {
      answer =
          answer
              .flag(ControlParameters.Name.IMPLICIT_REQUEST, true)
              .flag(
                  ControlParameters.Name.GRANTED,
                  granted && offer.parameters().has(ControlParameters.Name.GRANTED))
              .withSsrc(ControlParameters.Name.AUDIO_SSRC, leg.ssrcs().audio())
              .withSsrc(ControlParameters.Name.VIDEO_SSRC, leg.ssrcs().video());
    }
    return reply(offer, answer);
  }

  void accept(SessionMedia media) {
    theirs = media;
    inProcess = context.media().isOwn(media.endpoint(media));
    ControlParameters given = media.parameters();
    ours =
        ours.flag(
                ControlParameters.Name.QUEUEING,
                given.has(ControlParameters.Name.QUEUEING)
                    && context.config().server().control().queueing())
            .withPriority(
                ControlParameters.Name.PRIORITY,
                Math.min(given.priority(ControlParameters.Name.PRIORITY), ceiling()))
            .withPriority(
                ControlParameters.Name.RECEPTION_PRIORITY,
                Math.min(
                    given.priority(ControlParameters.Name.RECEPTION_PRIORITY),
                    member.receptionPriority()));
  }

  private InetSocketAddress address() {
    return context.advertised(leg.localAddress(), inProcess);
  }

  private Sdp send(Sdp sdp) {
    sent = origin.stamp(sdp);
    return sent;
  }

  Endpoint endpoint() {
    return requireNonNull(theirs)
        .endpoint(SessionMedia.of(requireNonNull(sent)))
        .over(hop, downstream);
  }

  void connect(Urgency urgency, boolean implicitRequest) {
    Configuration config = context.config();
    int streams =
        trunk
            ? Integer.MAX_VALUE
            : config
                .user(member.id())
                .map(UserProfile::maxVideoStreams)
                .orElse(UserProfile.DEFAULT_VIDEO_STREAMS);
    var settings =
        new LegSettings(
            member.id(),
            member.participantType(),
            member.priority(),
            ours.priority(ControlParameters.Name.PRIORITY),
            ours.has(ControlParameters.Name.QUEUEING),
            member.receiveOnly(),
            config.may(member.id(), Right.REVOKE_TRANSMIT),
            config.may(member.id(), Right.REMOTE_TRANSMISSION_REQUEST),
            streams,
            trunk);
    leg.connect(endpoint(), settings, urgency, implicitRequest);
  }
}
